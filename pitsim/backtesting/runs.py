"""Carries out a plan's runs, and gathers what they report."""

import csv
import json
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from gateway.application.activity import message_name
from gateway.backtest.lockstep import Lockstep
from gateway.backtest.results import Figures, FillRow
from gateway.backtest.virtual_exchange import VirtualExchange
from gateway.flows.recorded.notes import notes_on
from gateway.flows.recorded.recording import Recording
from gateway.market.rows import iso_time
from gateway.text import not_a_formula, printable
from pitsim.backtesting.algorithm import BacktestError, arguments_for, as_json
from pitsim.backtesting.driver import Outcome
from pitsim.backtesting.in_process import run_function
from pitsim.backtesting.packages import users_packages
from pitsim.backtesting.plan import Plan, Run
from pitsim.backtesting.program import run_program
from pitsim.backtesting.summary import summarise

MESSAGES_SHOWN = 10
_TAGS_NOT_SHOWN = {"8", "9", "10", "34", "35", "49", "52", "56", "60", "122"}

OnFill = Callable[[FillRow], None]


def run_all(plan: Plan, progress: Callable[[float], None]) -> dict[str, Any]:
    out, rows = plan.request.out, list[dict[str, Any]]()
    with users_packages(plan.algorithm.folders if plan.algorithm else []):
        if plan.algorithm:
            function = plan.algorithm.load()
            for run in plan.runs:
                arguments_for(function, run.params)
        with _fills_file(out) as writer_for:
            for number, run in enumerate(plan.runs):
                seconds = max(run.scenario.duration_ns / 1e9, 1e-9)
                exchange = VirtualExchange(
                    run.scenario, writer_for(number), is_wall_real=plan.algorithm is None
                )
                exchange.progress = lambda done, n=number, of=seconds: progress(
                    (n + done / of) / len(plan.runs)
                )  # type: ignore[misc]
                rows.append(_run(plan, run, exchange))
    results = {"about": _about(plan), "runs": rows, "summary": summarise(rows)}
    if out:
        (out / "results.json").write_text(json.dumps(results, indent=2) + "\n", encoding="utf-8")
    return results


def _about(plan: Plan) -> dict[str, object]:
    scenario = plan.scenario
    return {
        "venue": plan.request.venue,
        "flow": scenario.flow.name if scenario.flow else None,
        **(_about_recording(plan, scenario.flow) if isinstance(scenario.flow, Recording) else {}),
        "stock_traders": plan.has_stock_traders,
        "duration_s": scenario.duration_ns / 1e9,
        "latency_ms": scenario.latency_ms,
        "jitter_ms": scenario.jitter_ms,
    }


def _about_recording(plan: Plan, recording: Recording) -> dict[str, object]:
    has_policy, end_ns = bool(plan.request.policies), recording.start_ns + plan.scenario.duration_ns
    return {"start": iso_time(recording.start_ns), "notes": notes_on(recording, has_policy, end_ns)}


def _run(plan: Plan, run: Run, exchange: VirtualExchange) -> dict[str, Any]:
    request, params, outside_steps = plan.request, run.params, 0
    if plan.algorithm:
        state = random.getstate()
        random.seed(run.seed)
        try:
            function = plan.algorithm.load()
            params = arguments_for(function, run.params)
            shown = _shown(params)
            outcome, figures = run_function(exchange, function, params, plan.comp_id, request.timeout)
        finally:
            random.setstate(state)
    else:
        shown = _shown(params)
        lockstep = Lockstep(
            exchange, round(request.wake_every * 1e9) if request.wake_every else None, request.timeout
        )
        environment = {"PITSIM_SEED": str(run.seed), "PITSIM_PARAMS": json.dumps(shown)}
        outcome, figures = run_program(exchange, lockstep, plan.command, environment)
        outside_steps = lockstep.outside_steps
    return _row(run, exchange, outcome, figures) | {
        "params": shown,
        "repeatable": not outside_steps,
        "outside_steps": outside_steps,
    }


def _shown(params: dict[str, object]) -> dict[str, object]:
    def plain(value: object) -> object:
        try:
            return as_json(value)
        except (TypeError, ValueError):
            return type(value).__name__

    return {name: plain(value) for name, value in params.items()}


def _row(run: Run, exchange: VirtualExchange, outcome: Outcome, figures: Figures) -> dict[str, Any]:
    return {
        "seed": run.seed,
        "policy": run.policy,
        "params": {},
        "status": "failed" if outcome.error else "ok",
        "error": outcome.error and _in_its_setting(outcome.error, exchange),
        "result": outcome.result,
        **figures,
        "left_out": {kind.name.lower(): count for kind, count in exchange.omissions.counts.items()},
    }


def _in_its_setting(error: str, exchange: VirtualExchange) -> str:
    lines = [error, f"The market's time was {iso_time(exchange.now_ns)}. The last messages, oldest first:"]
    messages = (
        each for each in exchange.system.activity.latest_messages(None) if "\x0135=0\x01" not in each.text
    )
    for message in list(
        islice((each for each in messages if "\x0135=1\x01" not in each.text), MESSAGES_SHOWN)
    )[::-1]:
        fields = [
            each
            for each in message.text.split("\x01")
            if each and each.partition("=")[0] not in _TAGS_NOT_SHOWN
        ]
        way = "sent" if message.is_inbound else "got "
        lines.append(printable(f"  {way} {message_name(message.text)} {'|'.join(fields)}"[:300]))
    return "\n".join(lines)


@contextmanager
def _fills_file(folder: Path | None) -> Iterator[Callable[[int], OnFill | None]]:
    """Gives, for a run's place among the runs, what writes its fills."""
    if folder is None:
        yield lambda number: None
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "results.json").unlink(missing_ok=True)
        file = (folder / "fills.csv").open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise BacktestError(f"cannot write in {folder}: {error.strerror}.") from None
    with file:
        writer = csv.writer(file)
        writer.writerow(["run", *FillRow.__annotations__])
        yield (
            lambda number: (
                lambda fill: writer.writerow(
                    [
                        number,
                        *(value if name == "price" else not_a_formula(value) for name, value in fill.items()),
                    ]
                )
            )
        )
