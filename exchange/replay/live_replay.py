"""A replay in a running exchange, which tells the log how it goes and cannot stop the exchange."""

from collections.abc import Iterator
from typing import TypeVar

from exchange.config import Venue
from exchange.errors import UserError
from exchange.logger import get_logger
from exchange.replay.entries import SkippedRecords
from exchange.replay.opening import Flow
from exchange.replay.recorded.playing.player import RecordingPlayer
from exchange.replay.recorded.recording import Recording
from exchange.replay.replay import Replay
from exchange.venue.market import Market
from exchange.venue.timeline.source import EventSource

Item = TypeVar("Item")


def live_replay(flow: Flow, venue: Venue, market: Market, start_ns: int) -> EventSource:
    log, name = get_logger(), flow.name
    skipped = SkippedRecords(
        lambda kind, where: log.warning(f"replay: left out, {kind}", file=name, first=where)
    )

    def watched(items: Iterator[Item]) -> Iterator[Item]:
        try:
            yield from items
        except UserError as error:
            log.error(
                "the replay has stopped early: its file has changed since it was checked", detail=str(error)
            )
        else:
            log.info("the replay has ended", file=name)
        for line in skipped.lines():
            log.warning(f"replay: {line}", file=name)

    if isinstance(flow, Recording):
        return RecordingPlayer(watched(flow.mbo_events(skipped)), market)
    return Replay(watched(flow.read(venue, skipped)), skipped, market, start_ns)


def note_dropped_replay(flow: Flow) -> None:
    get_logger().warning(
        "the replay is not resumed: the store already has orders, so any of it that had not been played is dropped. "
        "POST /api/reset starts it again",
        file=flow.name,
    )
