"""A replay in a running exchange, which tells the log how it goes and cannot stop the exchange."""

from collections.abc import Iterator

import structlog

from gateway.config import Venue
from gateway.errors import UserError
from gateway.flows.entries import Entry, Omissions
from gateway.flows.files import FlowFile
from gateway.flows.replay import Replay
from gateway.market.market import Market


def live_replay(file: FlowFile, venue: Venue, market: Market, start_ns: int) -> Replay:
    log, name = structlog.get_logger(), str(file.file.path)
    omissions = Omissions(
        lambda kind, where: log.warning(f"replay: left out, {kind}", file=name, first=where)
    )

    def entries() -> Iterator[Entry]:
        try:
            yield from file.read(venue, omissions)
        except UserError as error:
            log.error(
                "the replay has stopped early: its file has changed since it was checked", detail=str(error)
            )
        else:
            log.info("the replay has ended", file=name)
        for line in omissions.lines():
            log.warning(f"replay: {line}", file=name)

    return Replay(entries(), omissions, market, start_ns)


def note_dropped_replay(file: FlowFile) -> None:
    structlog.get_logger().warning(
        "the replay is not resumed: the store already has orders, so any of it that had not been played is dropped. "
        "POST /api/reset starts it again",
        file=str(file.file.path),
    )
