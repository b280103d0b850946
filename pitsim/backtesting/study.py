"""`pitsim.backtest`: one run for each combination of seed, policy and parameters."""

import asyncio
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from pitsim.backtesting.algorithm import BacktestError, Function
from pitsim.backtesting.packages import own_packages
from pitsim.backtesting.watchdog import raise_in

DEFAULT_VENUE = "euribor"
DEFAULT_TIMEOUT_S = 20.0


@dataclass(frozen=True)
class Request:
    """As the user gave it. Nothing here has been checked."""

    algorithm: Function | str | None
    command: str | Sequence[str] | None
    venue: str
    products: Sequence[str]
    flows: Sequence[Path]
    symbols: Sequence[str]
    start: str | None
    end: str | None
    skip_invalid: bool
    duration: float | None
    latency_ms: float
    jitter_ms: float
    seeds: int | str | Iterable[int] | None
    policies: Sequence[str]
    params: Mapping[str, Sequence[object]]
    comp_id: str | None
    wake_every: float | None
    timeout: float
    out: Path | None


def backtest(
    algorithm: Function | str | None = None,
    *,
    command: str | Sequence[str] | None = None,
    venue: str | PathLike[str] = DEFAULT_VENUE,
    product: str | Sequence[str] = (),
    flow: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    symbol: str | Sequence[str] = (),
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    skip_invalid: bool = False,
    duration: float | None = None,
    latency_ms: float = 0,
    jitter_ms: float = 0,
    seeds: int | str | Iterable[int] | None = None,
    policy: str | Sequence[str] = (),
    params: Mapping[str, object] | None = None,
    comp_id: str | None = None,
    wake_every: float | None = None,
    timeout: float = DEFAULT_TIMEOUT_S,
    out: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Run an algorithm in market time, and return what `pitsim backtest --json` prints.

    The arguments are that command's flags, with `start` and `end` for --from and --until. A list in `params` gives a run for each of its values.
    A run that fails is reported in its `error`; what cannot be run at all raises ValueError.
    """
    request = Request(
        algorithm=algorithm,
        command=command,
        venue=str(venue),
        products=[product] if isinstance(product, str) else product,
        flows=[Path(each) for each in ([flow] if isinstance(flow, str | PathLike) else flow or ())],
        symbols=[symbol] if isinstance(symbol, str) else symbol,
        start=None if start is None else str(start),
        end=None if end is None else str(end),
        skip_invalid=skip_invalid,
        duration=duration,
        latency_ms=latency_ms,
        jitter_ms=jitter_ms,
        seeds=seeds,
        policies=[policy] if isinstance(policy, str) else policy,
        params={
            name: each if isinstance(each, list | range) else [each] for name, each in (params or {}).items()
        },
        comp_id=comp_id,
        wake_every=wake_every,
        timeout=timeout,
        out=None if out is None else Path(out),
    )
    if asyncio._get_running_loop() is None:
        return run_study(request)
    with ThreadPoolExecutor(1) as pool:  # A notebook's loop is running, and a thread can run only one.
        thread = pool.submit(threading.get_ident).result()
        try:
            return pool.submit(run_study, request).result()
        except KeyboardInterrupt:
            raise_in(thread, KeyboardInterrupt)
            raise


def run_study(request: Request, progress: Callable[[float], None] = lambda done: None) -> dict[str, Any]:
    """`progress` is told what part of the whole is done."""
    with own_packages():
        from gateway.errors import UserError
        from pitsim.backtesting.plan import Plan
        from pitsim.backtesting.runs import run_all

        try:
            plan = Plan(
                request, lambda label, total: nullcontext(lambda done: progress(done / max(total, 1)))
            )
        except UserError as error:
            raise BacktestError(str(error)) from None
    try:
        return run_all(plan, progress)
    except UserError as error:
        raise BacktestError(str(error)) from None
