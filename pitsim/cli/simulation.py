"""What `simulate` and `compare` share: they run a scenario, show its progress and say what it was."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path

from typer import BadParameter

from exchange.config import Venue
from exchange.replay.entries import SkippedRecords
from exchange.replay.opening import input_files
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.notes import notes_on
from exchange.replay.recorded.recording import Recording
from exchange.venue.clock import start_ns
from exchange.venue.market import Market
from exchange.venue.reporting.rows import iso_time
from pitsim.analysis.mbo_writer import writing_mbo
from pitsim.analysis.run import end_ns, run
from pitsim.analysis.scenario import STOCK_TRADERS, Scenario
from pitsim.cli.common import print_lines, print_skipped, progress_bar
from pitsim.cli.interrupts import interrupted_between_statements
from pitsim.study.statistics.wording import market_name

USUAL_DURATION_S = 600.0


class Simulation:
    def __init__(
        self,
        venue: Venue,
        duration_s: float | None,
        paths: list[Path] | None,
        choice: Choice,
        skip_invalid: bool,
        is_what_if: bool,
    ) -> None:
        """`is_what_if` says that it will be run under policies that are not the venue's."""
        if duration_s != duration_s:
            raise BadParameter("is not a number.", param_hint="--duration")
        files = input_files(paths or venue.replay)
        self._scenario = Scenario.open(venue, files, choice, skip_invalid, progress_bar).with_traders()
        self._is_what_if = is_what_if
        self.venue, flow = self._scenario.venue, self._scenario.flow
        self.duration_s = USUAL_DURATION_S if duration_s is None and not flow else duration_s
        self.is_recorded = isinstance(flow, Recording)
        self.heading: dict[str, object] = {
            "venue": self.venue.name,
            "seed": venue.settings.seed,
            "duration_s": self.duration_s,
        }
        if isinstance(flow, Recording):
            self.heading["start"] = iso_time(flow.start_ns)
            for note in notes_on(flow, is_what_if, min(end_ns(self.venue, self.duration_s), flow.until_ns)):
                print_lines(note)

    def title(self, default_venue: str) -> str:
        flow, name, settings = self._scenario.flow, self.venue.name, self.venue.settings
        if isinstance(flow, Recording):
            is_listed = any(symbol not in flow.unlisted for symbol in flow.contracts)
            about = {"venue": name, "symbols": list(flow.contracts), "listed_in_venue": is_listed}
            name = market_name(about, default_venue)
        traders = "stock" if settings.background is STOCK_TRADERS else "its"
        source = f"orders from {Path(flow.name).name}" if flow else f"{traders} traders, seed {settings.seed}"
        return f"{name} with {source}" + ("" if self.duration_s is None else f", for {self.duration_s:g} s")

    def refuse_to_overwrite(self, path: Path | None, flag: str) -> None:
        if path and any(path.resolve() == file.place().resolve() for file in self._scenario.files()):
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
        """The venue may have another policy than the scenario's. One of many is watched command by command."""
        scenario, skipped = replace(self._scenario, venue=venue), SkippedRecords()
        total = sum(file.size() for file in scenario.files()) if scenario.flow else self.duration_s or 0
        alone_until_ns = None if is_one_of_many else end_ns(venue, self.duration_s)
        with progress_bar(label, total) as advance, interrupted_between_statements():
            replay = scenario.replay(market, skipped, advance, alone_until_ns, self._is_what_if)
            run(venue, market, replay, self.duration_s, (lambda seconds: None) if replay else advance)
        if scenario.flow is not None:
            print_skipped(scenario.flow, skipped, f"under {label}: " if is_one_of_many else "")
            if not is_one_of_many:
                self.heading["left_out"] = {kind.name.lower(): n for kind, n in skipped.counts.items()}
