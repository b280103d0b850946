"""From a request to the runs that it asks for. Every mistake that can be found before the first run is."""

import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from itertools import chain, islice, product
from math import prod
from typing import Any

from exchange.config import Venue, read_venue
from exchange.config.policies import parse_policy
from exchange.replay.opening import Bar, input_files
from exchange.replay.recorded.companions import is_companion
from exchange.replay.recorded.notes import notes_on
from exchange.replay.recorded.recording import Recording
from exchange.venue.reporting.rows import iso_time
from pitsim.analysis.scenario import STOCK_TRADERS, Scenario
from pitsim.backtesting.algorithm import Algorithm
from pitsim.backtesting.data_files import StudyFile, described
from pitsim.backtesting.request import MAX_JOBS, MAX_RUNS, BacktestError, Request
from pitsim.backtesting.scenarios import Scenarios
from pitsim.backtesting.scoring.parent import parse_parent
from pitsim.backtesting.work import Run, Work
from pitsim.study.conditions import Sweeps, check_effect, check_range
from pitsim.study.parameters import settings_of
from pitsim.study.trading_days import trading_days

MAX_DURATION_S = 366 * 86_400
MAX_SEEDS_READ = 10 * MAX_RUNS
"""Those that are given twice count too."""
_WRONG_SIZE = f"the seeds, policies and parameters must make from 1 to {MAX_RUNS:,} runs"


class Plan:
    def __init__(self, request: Request, bar: Bar) -> None:
        """It runs none of the user's code, so the process can still be forked safely afterwards."""
        _check(request)
        self.request = request
        self.work = Work(
            algorithm=None if request.algorithm is None else Algorithm(request.algorithm),
            command=_words(request.command),
            venue_name=request.venue,
            venue=read_venue(request.venue),
            options=request.options,
            timeout_s=request.timeout,
            is_kept=request.out is not None,
            is_traced=bool(request.out or request.html),
        )
        self.scenarios = Scenarios(self.work)
        self._sweeps = Sweeps(request)
        venues = [self.scenarios.venue(overrides) for overrides in self._sweeps.venues]
        if len({venue.replay for venue in venues}) > 1:
            raise BacktestError("--set cannot sweep replay. Give the files with --flow and --each-file.")
        self._seeds = _seeds(self._given_seeds(), venues[0])
        for policy in request.policies:
            parse_policy(policy)  # To refuse a mistake before the first run.
        self._policies: list[str | None] = [*dict.fromkeys(request.policies)] or [None]
        # Kept, because they hold any copy of a pipe.
        self._inputs = input_files(request.flows or venues[0].replay, by_name=request.each_file)
        if request.each_file and not self._inputs:
            raise BacktestError("--each-file needs files: give them with --flow.")
        is_compared = bool(request.out or request.scheduler or request.executor)
        files = tuple(described(file, is_compared) for file in self._inputs)
        sweeps: list[Sequence[object]] = [self._seeds, self._policies, *request.params.values()]
        # A range can be too long to count.
        per_part = self._sweeps.size * prod(len(values[: MAX_RUNS + 1]) for values in sweeps)
        if not 0 < per_part * (len(set(files)) if request.each_file else 1) <= MAX_RUNS:
            raise BacktestError(f"{_WRONG_SIZE}.")
        self._left_out: dict[StudyFile, str] = {}
        self.parts = [files]
        if request.each_file:
            beside = [file for file in dict.fromkeys(files) if is_companion(file.found())]
            days = [file for file in dict.fromkeys(files) if file not in beside] or beside
            for overrides in self._sweeps.venues:  # Every setting is to have the same days.
                days, left_out = trading_days(days, beside, self.scenarios, overrides, bar)
                self._left_out |= left_out
            self.parts = [(file, *beside) for file in days]
        self.size = per_part * len(self.parts)
        self._played: list[Scenario] = []
        for part, overrides in product(self.parts, self._sweeps.venues):
            self._played.append(scenario := self.scenarios.playing(part, overrides, bar))
            check_effect(overrides, self.scenarios.venue(overrides), scenario, request)
            for parent in request.conditions.get("parent", ()):
                parse_parent(parent, scenario.venue.contracts)

    def _given_seeds(self) -> int | str | Iterable[int] | None:
        if not self._sweeps.seeds:
            return self.request.seeds
        if self.request.seeds is not None:
            raise BacktestError("give only one of --seeds and --set seed.")
        others = self._sweeps.venues[0]
        return [self.scenarios.venue((*others, each)).settings.seed for each in self._sweeps.seeds]

    def runs(self) -> list[Run]:
        """It loads the algorithm, to check the parameters."""
        request, runs = self.request, []
        travels = bool(request.jobs or request.scheduler or request.executor)
        settings = settings_of(self.work.algorithm, request.params, travels)
        combinations = product(self.parts, self._seeds, self._policies, self._sweeps, settings)
        for files, seed, policy, (conditions, swept), (params, shown) in combinations:
            label: dict[str, Any] = {"seed": seed, "policy": policy, "params": swept | shown}
            if request.each_file:
                label["flow"] = files[0].name
            runs.append(Run(files, seed, policy, conditions, params, label))
        return runs

    def about(self) -> dict[str, Any]:
        first, more = self._played[0], len(self.parts) - 1
        starts, notes, symbols = [], dict[str, None](), dict[str, bool]()
        for scenario in self._played:
            if isinstance(flow := scenario.flow, Recording):
                starts.append(flow.start_ns)
                symbols |= {symbol: symbol not in flow.unlisted for symbol in flow.contracts}
                end_ns = flow.start_ns + scenario.duration_ns
                notes |= dict.fromkeys(notes_on(flow, bool(self.request.policies), end_ns))
                if "queue" in self.request.conditions and not flow.level_depths():
                    notes["--queue has no effect on data that has every order, whose queues are known."] = (
                        None
                    )
        left_out = [{"flow": file.name, "reason": reason} for file, reason in self._left_out.items()]
        return {
            "venue": self.request.venue,
            "flow": first.flow.name + f" and {more} more" * bool(more) if first.flow else None,
            **({"start": iso_time(min(starts)), "notes": list(notes)} if starts else {}),
            "stock_traders": first.venue.settings.background is STOCK_TRADERS,
            "duration_s": max(scenario.duration_ns for scenario in self._played) / 1e9,
            **self._sweeps.about(),
            **({"symbols": list(symbols), "listed_in_venue": any(symbols.values())} if symbols else {}),
            **({"files_left_out": left_out} if self.request.each_file else {}),
        }


def _check(request: Request) -> None:
    options = request.options
    if (request.algorithm is None) == (request.command is None):
        raise BacktestError("give either an algorithm, as algo.py:function, or a program with --command.")
    if options.wake_every is not None and request.command is None:
        raise BacktestError("--wake-every is for --command. A function can use asyncio.sleep.")
    if sum(each is not None for each in (request.jobs, request.scheduler, request.executor)) > 1:
        raise BacktestError("give only one of --jobs, --scheduler and an executor.")
    if request.resume and request.out is None:
        raise BacktestError("--resume needs the folder of the earlier study: give it with --out.")
    check_range("--duration", options.duration, 0, MAX_DURATION_S)
    check_range("--wake-every", options.wake_every, 1e-6, MAX_DURATION_S)
    check_range("--timeout", request.timeout, 0.01, 86_400)
    check_range("--jobs", request.jobs, 0, MAX_JOBS)


def _words(command: str | Iterable[str] | None) -> list[str]:
    try:
        words = _split(command) if isinstance(command, str) else command or ()
    except ValueError as error:
        raise BacktestError(f"--command cannot be split into words: {error}.") from None
    if command is not None and not words:
        raise BacktestError("--command is empty.")
    return [str(word) for word in words]


def _split(command: str) -> list[str]:
    """On Windows, only double quotes group words, and a backslash is part of a path."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.quotes, lexer.escape = '"', ""
    return list(lexer)


def _seeds(given: int | str | Iterable[int] | None, venue: Venue) -> list[int]:
    if given is None or isinstance(given, int):
        return [venue.settings.seed if given is None else given]
    if isinstance(given, str):
        given = chain.from_iterable([_range_of_seeds(part) for part in given.split(",")])
    seeds = list(islice(given, MAX_SEEDS_READ + 1))
    if len(seeds) > MAX_SEEDS_READ:
        raise BacktestError(f"--seeds gives over {MAX_SEEDS_READ:,} seeds, and {_WRONG_SIZE}.")
    return list(dict.fromkeys(map(int, seeds)))


def _range_of_seeds(text: str) -> range:
    found = re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,18})\s*)?", text)
    if not found or int(found[2] or found[1]) < int(found[1]):
        raise BacktestError(f"--seeds must be like 7, 1-20 or 1,5,9, not '{text[:70]}'.")
    return range(int(found[1]), int(found[2] or found[1]) + 1)
