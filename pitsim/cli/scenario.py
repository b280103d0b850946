"""What `simulate` and `compare` run: a venue and an order flow, any number of times."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

from typer import BadParameter

from exchange.config import Venue
from exchange.replay.entries import SkippedRecords
from exchange.replay.files import FlowFile
from exchange.replay.opening import open_flow
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.notes import notes_on
from exchange.replay.recorded.playing.player import RecordingPlayer
from exchange.replay.recorded.recording import Recording
from exchange.replay.replay import Replay
from exchange.venue.clock import start_ns
from exchange.venue.market import Market
from exchange.venue.reporting.rows import iso_time
from gateway.log_formats import LOG_FORMATS
from pitsim.analysis.mbo_writer import writing_mbo
from pitsim.analysis.run import STOCK_TRADERS, end_ns, run, with_traders
from pitsim.cli.common import print_lines, print_skipped, progress_bar, read_flow
from pitsim.cli.interrupts import interrupted_between_statements

USUAL_DURATION_S = 600.0


class Scenario:
    def __init__(
        self,
        venue: Venue,
        duration_s: float | None,
        paths: list[Path],
        choice: Choice,
        skip_invalid: bool,
        is_what_if: bool,
    ) -> None:
        """`is_what_if` says that it will be run under policies that are not the venue's."""
        self._is_what_if = is_what_if
        if duration_s != duration_s:
            raise BadParameter("is not a number.", param_hint="--duration")
        self._flow, venue = open_flow(paths, LOG_FORMATS, venue, choice, skip_invalid, progress_bar)
        self.venue = with_traders(venue, has_flow=self._flow is not None)
        self.duration_s = USUAL_DURATION_S if duration_s is None and not self._flow else duration_s
        traders = "stock" if self.venue.settings.background is STOCK_TRADERS else "its"
        source = (
            f"orders from {Path(self._flow.name).name}"
            if self._flow
            else f"{traders} traders, seed {venue.settings.seed}"
        )
        self.about = f"{venue.name} with {source}" + (
            f", for {self.duration_s:g} s" if self.duration_s is not None else ""
        )
        self.heading: dict[str, object] = {
            "venue": venue.name,
            "seed": venue.settings.seed,
            "duration_s": self.duration_s,
        }
        self.is_recorded = isinstance(self._flow, Recording)
        if isinstance(self._flow, Recording):
            self.heading["start"] = iso_time(self._flow.start_ns)
            for note in notes_on(
                self._flow, is_what_if, min(end_ns(venue, self.duration_s), self._flow.until_ns)
            ):
                print_lines(note)

    def refuse_to_overwrite(self, path: Path | None, flag: str) -> None:
        flow = self._flow
        files = flow.files if isinstance(flow, Recording) else [flow.file] if flow else []
        if path and any(path.resolve() == file.place().resolve() for file in files):
            raise BadParameter("would overwrite the order flow.", param_hint=flag)

    def writing(self, mbo: Path | None, market: Market) -> AbstractContextManager[None]:
        if mbo is None:
            return nullcontext()
        if self.is_recorded:
            raise BadParameter(
                "writes pitsim's own market, and this flow is market data already.", param_hint="--mbo"
            )
        self.refuse_to_overwrite(mbo, "--mbo")
        return writing_mbo(mbo, market, start_ns(self.venue.settings))

    def run(self, venue: Venue, market: Market, label: str, is_one_of_many: bool = False) -> None:
        """One of many is watched command by command."""
        flow, skipped = self._flow, SkippedRecords()
        total = flow.size() if isinstance(flow, Recording) else self.duration_s or 0
        bar = nullcontext(_ignore) if isinstance(flow, FlowFile) else progress_bar(label, total)
        with bar as advance, interrupted_between_statements():
            if isinstance(flow, Recording):
                alone_until_ns = None if is_one_of_many else end_ns(venue, self.duration_s)
                player = RecordingPlayer(
                    flow.mbo_events(skipped, advance), market, alone_until_ns, self._is_what_if
                )
                run(venue, market, lambda *_: player, self.duration_s, _ignore)
            elif flow is not None:
                replay = partial(Replay, read_flow(flow, venue, skipped, label), skipped)
                run(venue, market, replay, self.duration_s, _ignore)
            else:
                run(venue, market, None, self.duration_s, advance)
        if flow is not None:
            print_skipped(flow, skipped, f"under {label}: " if is_one_of_many else "")
            if not is_one_of_many:
                self.heading["left_out"] = {kind.name.lower(): n for kind, n in skipped.counts.items()}


def _ignore(done: float) -> None:
    pass
