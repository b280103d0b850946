"""Which files of an --each-file study get runs. A day without a market would count as a day without a profit."""

from exchange.config.schedule import Schedule
from exchange.errors import EmptyFlowError
from exchange.model.phases import OPEN
from exchange.replay.entries import SkippedRecords
from exchange.replay.opening import Bar
from exchange.replay.recorded.building.mbo_events import Aggressor, Cross
from exchange.replay.recorded.recording import Recording
from pitsim.analysis.scenario import Scenario
from pitsim.backtesting.data_files import StudyFile
from pitsim.backtesting.request import BacktestError
from pitsim.backtesting.scenarios import Overrides, Scenarios

QUIET_SPELL_NS = 600 * 10**9
"""An open market may go this long without a trade."""


def trading_days(
    files: list[StudyFile], companions: list[StudyFile], scenarios: Scenarios, overrides: Overrides, bar: Bar
) -> tuple[list[StudyFile], dict[StudyFile, str]]:
    """Those to be played, and why each of the others is left out. If none has trades, none is taken as closed."""
    played, left_out = {}, {}
    for file in files:
        try:
            if file.found().is_blank():
                raise EmptyFlowError(f"{file.name} is empty.")
            scenario = scenarios.playing((file, *companions), overrides, bar)
            if _is_closed_by_schedule(scenario):
                raise EmptyFlowError(
                    f"{file.name} is played at a time when the venue's schedule has it closed."
                )
            played[file] = scenario
        except EmptyFlowError as error:
            left_out[file] = str(error)
    if not played:
        others = " None of the other files has anything to play either." * (len(files) > 1)
        raise BacktestError(left_out[files[0]] + others)
    closed = [file for file, scenario in played.items() if len(played) > 1 and _is_closed(scenario)]
    for file in closed if len(closed) < len(played) else ():
        del played[file]
        left_out[file] = f"{file.name} has no trade in the time that is played, so its market seems closed."
    return list(played), {file: left_out[file] for file in files if file in left_out}


def _is_closed_by_schedule(scenario: Scenario) -> bool:
    if not isinstance(recording := scenario.flow, Recording):
        return False
    schedules = [scenario.venue.schedules.get(symbol) for symbol in recording.contracts]
    end_ns = recording.start_ns + scenario.duration_ns
    return not any(each is None or _is_open_between(each, recording.start_ns, end_ns) for each in schedules)


def _is_open_between(schedule: Schedule, start_ns: int, end_ns: int) -> bool:
    is_open = False
    for time_ns, phase in schedule.changes_from(start_ns):
        if time_ns > end_ns or (is_open and time_ns > start_ns):
            break
        is_open = phase is OPEN
    return is_open


def _is_closed(scenario: Scenario) -> bool:
    if not isinstance(recording := scenario.flow, Recording):
        return False
    first_ns, end_ns = recording.first_trade_ns(), recording.start_ns + scenario.duration_ns
    if first_ns is None:
        return True
    if scenario.duration_ns < QUIET_SPELL_NS:
        return first_ns > end_ns + QUIET_SPELL_NS
    if first_ns >= recording.from_ns:
        return first_ns > end_ns
    for mbo_event in recording.mbo_events(SkippedRecords()):
        if mbo_event.time_ns > end_ns:
            break
        if any(isinstance(step, Aggressor | Cross) for step in mbo_event.steps):
            return False
    return True
