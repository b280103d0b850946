"""From a request to the runs that it asks for. Every mistake that can be found before the first run is."""

import re
import shlex
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

from exchange.values.recorded import RECORDED
from gateway.backtest.scenario import Scenario
from gateway.config import Venue, load_venue
from gateway.config.policies import parse_policy
from gateway.flows.entries import Omissions
from gateway.flows.files import FlowFile
from gateway.flows.opening import Bar, no_bar, open_flow
from gateway.flows.recorded.choice import Choice
from gateway.flows.recorded.recording import Recording
from gateway.market.clock import LATEST_NS, start_ns
from gateway.whatif.run import STOCK_TRADERS, with_traders
from pitsim.backtesting.algorithm import Algorithm, BacktestError

if TYPE_CHECKING:
    from pitsim.backtesting.study import Request

USUAL_DURATION_S = 3600
LONGEST_DURATION_S = 366 * 86_400
LONGEST_LATENCY_MS = 2000
MOST_RUNS = 100_000


@dataclass(frozen=True)
class Run:
    seed: int
    policy: str | None
    params: dict[str, object]
    scenario: Scenario


class Plan:
    def __init__(self, request: "Request", bar: Bar = no_bar) -> None:
        self.request = request
        if (request.algorithm is None) == (request.command is None):
            raise BacktestError("give either an algorithm, as algo.py:function, or a program with --command.")
        if request.wake_every is not None and request.command is None:
            raise BacktestError("--wake-every is for --command. A function can use asyncio.sleep.")
        self.algorithm = None if request.algorithm is None else Algorithm(request.algorithm)
        self.command = _words(request.command)
        _check_range("--duration", request.duration, 0, LONGEST_DURATION_S)
        _check_range("--latency-ms", request.latency_ms, 0, LONGEST_LATENCY_MS)
        _check_range("--jitter-ms", request.jitter_ms, 0, LONGEST_LATENCY_MS)
        _check_range("--wake-every", request.wake_every, 1e-6, LONGEST_DURATION_S)
        _check_range("--timeout", request.timeout, 0.01, 86_400)
        venue = load_venue(request.venue).only(request.products)
        self.scenario = self._scenario(venue, bar)
        self.has_stock_traders = self.scenario.venue.settings.background is STOCK_TRADERS
        self.comp_id = _comp_id(venue, request.comp_id)
        seeds, policies = (
            _seeds(request.seeds, venue),
            {text: parse_policy(text) for text in request.policies},
        )
        settings = [
            dict(zip(request.params, each, strict=True)) for each in product(*request.params.values())
        ]
        if not 0 < len(seeds) * max(len(policies), 1) * len(settings) <= MOST_RUNS:
            raise BacktestError(f"the seeds, policies and parameters must make from 1 to {MOST_RUNS:,} runs.")
        venue = self.scenario.venue
        venues: dict[str | None, Venue] = {text: venue.under(policy) for text, policy in policies.items()}
        self.runs = [
            Run(seed, policy, params, replace(self.scenario, venue=under_it.changed(seed=seed)))
            for seed in seeds
            for policy, under_it in (venues or {None: venue}).items()
            for params in settings
        ]

    def _scenario(self, venue: Venue, bar: Bar) -> Scenario:
        request = self.request
        choice = Choice(tuple(request.symbols), request.start, request.end)
        flow, venue = open_flow(request.flows, venue, choice, request.skip_invalid, bar)
        others, length_ns = {order.owner for order in venue.opening_orders}, USUAL_DURATION_S * 10**9
        for entry in flow.read(venue, Omissions()) if isinstance(flow, FlowFile) else ():
            length_ns = entry.command.time_ns
            others.add(entry.command.owner)
        duration_ns = length_ns if request.duration is None else round(request.duration * 10**9)
        if isinstance(flow, Recording):
            length_ns = flow.until_ns - flow.start_ns
            duration_ns = length_ns if request.duration is None else min(duration_ns, length_ns)
            others.add(RECORDED)
        if start_ns(venue.settings) + duration_ns > LATEST_NS:
            raise BacktestError("the run would go beyond the year 2199.")
        return Scenario(
            venue=with_traders(venue, has_flow=True)
            if flow
            else venue
            if others
            else with_traders(venue, False),
            flow=flow,
            flow_participants=frozenset(others),
            duration_ns=duration_ns,
            latency_ms=float(request.latency_ms),
            jitter_ms=float(request.jitter_ms),
        )


def _check_range(flag: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise BacktestError(f"{flag} must be from {least:g} to {most:,}, not {value}.")


def _words(command: str | Iterable[str] | None) -> list[str]:
    try:
        words = (
            shlex.split(command, posix=sys.platform != "win32") if isinstance(command, str) else command or ()
        )
    except ValueError as error:
        raise BacktestError(f"--command cannot be split into words: {error}.") from None
    if command is not None and not words:
        raise BacktestError("--command is empty.")
    return [str(word) for word in words]


def _comp_id(venue: Venue, given: str | None) -> str:
    listed = [session.comp_id for session in venue.settings.sessions or () if not session.drop_copy_of]
    if given and listed and given not in listed:
        raise BacktestError(f"'{given}' is not among the venue's sessions: {', '.join(listed)}.")
    return given or (listed[0] if listed and "ALGO1" not in listed else "ALGO1")


def _seeds(given: int | str | Iterable[int] | None, venue: Venue) -> list[int]:
    if given is None or isinstance(given, int):
        return [venue.settings.seed if given is None else given]
    if not isinstance(given, str):
        return list(dict.fromkeys(map(int, given)))
    seeds: dict[int, None] = {}
    for part in given.split(","):
        found = re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,18})\s*)?", part)
        if not found or not 0 <= int(found[2] or found[1]) - int(found[1]) < MOST_RUNS:
            raise BacktestError(f"--seeds must be like 7, 1-20 or 1,5,9, not '{given}'.")
        seeds.update(dict.fromkeys(range(int(found[1]), int(found[2] or found[1]) + 1)))
    return list(seeds)
