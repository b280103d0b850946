"""Gives each run of a backtest its scenario. A data file is checked once in a process, however many runs play it."""

from dataclasses import replace

from exchange.config import venue_from
from exchange.config.policies import parse_policy
from exchange.replay.entries import SkippedRecords
from exchange.replay.opening import Bar, no_bar
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.recording import Recording
from exchange.venue.clock import LATEST_NS, start_ns
from pitsim.analysis.scenario import Scenario
from pitsim.backtesting.data_files import StudyFile
from pitsim.backtesting.request import BacktestError
from pitsim.backtesting.work import Run, Work

USUAL_DURATION_S = 3600


class Scenarios:
    def __init__(self, work: Work) -> None:
        self._options = work.options
        self.venue = venue_from(work.venue, work.venue_name).only(work.options.products)
        self.comp_id = self._comp_id()
        self._by_files: dict[tuple[StudyFile, ...], Scenario] = {}

    def of(self, run: Run) -> Scenario:
        scenario = self.playing(run.files)
        venue = scenario.venue if run.policy is None else scenario.venue.under(parse_policy(run.policy))
        return replace(
            scenario, venue=venue.changed(seed=run.seed), latency_ms=run.latency_ms, jitter_ms=run.jitter_ms
        )

    def playing(self, files: tuple[StudyFile, ...], bar: Bar = no_bar) -> Scenario:
        found = [file.found() for file in files]  # Each time, in case one has been changed.
        if files not in self._by_files:
            self._by_files[files] = self._build(found, bar)
        return self._by_files[files]

    def _build(self, files: list[InputFile], bar: Bar) -> Scenario:
        options = self._options
        choice = Choice(options.symbols, options.start, options.end)
        opened = Scenario.open(self.venue, files, choice, options.skip_invalid, bar)
        scenario = opened.checked(SkippedRecords())
        duration_ns = scenario.duration_ns if scenario.flow else USUAL_DURATION_S * 10**9
        if options.duration is not None:
            asked_ns = round(options.duration * 10**9)
            duration_ns = min(asked_ns, duration_ns) if isinstance(scenario.flow, Recording) else asked_ns
        if start_ns(scenario.venue.settings) + duration_ns > LATEST_NS:
            raise BacktestError("the run would go beyond the year 2199.")
        if scenario.flow or not scenario.participants:  # Opening books are market enough to trade against.
            scenario = scenario.with_traders()
        return replace(scenario, duration_ns=duration_ns)

    def _comp_id(self) -> str:
        given, sessions = self._options.comp_id, self.venue.settings.sessions or ()
        listed = [session.comp_id for session in sessions if not session.drop_copy_of]
        if given and listed and given not in listed:
            raise BacktestError(f"'{given}' is not among the venue's sessions: {', '.join(listed)}.")
        return given or (listed[0] if listed and "ALGO1" not in listed else "ALGO1")
