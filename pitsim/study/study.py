"""`pitsim.backtest`: one run for each combination of seed, policy and parameters."""

import asyncio
import threading
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from datetime import datetime
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pitsim.backtesting.algorithm import Function
from pitsim.backtesting.request import (
    DEFAULT_TIMEOUT_S,
    DEFAULT_VENUE,
    MAX_RUNS,
    BacktestError,
    Options,
    Request,
)
from pitsim.backtesting.watchdog import raise_in
from pitsim.packages import own_packages

if TYPE_CHECKING:
    from exchange.replay.opening import Bar


def backtest(
    algorithm: Function | str | None = None,
    *,
    command: str | Sequence[str] | None = None,
    venue: str | PathLike[str] = DEFAULT_VENUE,
    product: str | Sequence[str] = (),
    flow: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    each_file: bool = False,
    symbol: str | Sequence[str] = (),
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    skip_invalid: bool = False,
    duration: float | None = None,
    latency_ms: float | Iterable[float] = 0,
    jitter_ms: float | Iterable[float] = 0,
    feed_latency_ms: float | Iterable[float] | None = None,
    set: Mapping[str, object] | None = None,  # noqa: A002
    parent: str | Iterable[str] | None = None,
    queue: str | Iterable[str] | None = None,
    seeds: int | str | Iterable[int] | None = None,
    policy: str | Sequence[str] = (),
    params: Mapping[str, object] | None = None,
    comp_id: str | None = None,
    wake_every: float | None = None,
    timeout: float = DEFAULT_TIMEOUT_S,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    html: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Run an algorithm in market time, and return what `pitsim backtest --json` prints.

    The arguments are that command's flags, with `start` and `end` for --from and --until. A list of
    latencies, parents or queues, or a list in `params` or `set`, gives a run for each of its values. Without `jobs`,
    `scheduler` or `executor`, the runs are done in this process. A run that fails is reported in its `error`;
    what cannot be run at all raises ValueError. So does a file that cannot be written at the end, and that
    error has the `results`.
    """
    request = Request(
        algorithm=algorithm,
        command=command,
        venue=str(venue),
        flows=[Path(each) for each in ([flow] if isinstance(flow, str | PathLike) else flow or ())],
        each_file=each_file,
        options=Options(
            products=(product,) if isinstance(product, str) else tuple(product),
            symbols=(symbol,) if isinstance(symbol, str) else tuple(symbol),
            start=None if start is None else str(start),
            end=None if end is None else str(end),
            skip_invalid=skip_invalid,
            duration=None if duration is None else float(duration),
            comp_id=comp_id,
            wake_every=None if wake_every is None else float(wake_every),
        ),
        seeds=seeds,
        policies=[policy] if isinstance(policy, str) else policy,
        conditions={
            "latency_ms": _several(latency_ms),
            "jitter_ms": _several(jitter_ms),
            **({} if feed_latency_ms is None else {"feed_latency_ms": _several(feed_latency_ms)}),
            **({} if parent is None else {"parent": _values(parent)}),
            **({} if queue is None else {"queue": _values(queue)}),
        },
        overrides={key: _values(each) for key, each in (set or {}).items()},
        params=_swept(params),
        timeout=timeout,
        jobs=jobs,
        scheduler=scheduler,
        executor=executor,
        out=None if out is None else Path(out),
        resume=resume,
        html=None if html is None else Path(html),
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


def _swept(given: Mapping[str, object] | None) -> dict[str, Sequence[object]]:
    return {name: each if isinstance(each, list | range) else [each] for name, each in (given or {}).items()}


def _values(given: Any) -> list[Any]:
    """Text and a mapping are one value each. More than a study can have are not read."""
    given = given.tolist() if hasattr(given, "tolist") else given
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    return list(islice(given, MAX_RUNS + 1)) if is_several else [given]


def _several(given: float | Iterable[float]) -> list[float]:
    return [float(each) for each in _values(given.split(",") if isinstance(given, str) else given)]


def run_study(request: Request, bar: "Bar | None" = None, may_fork: bool = False) -> dict[str, Any]:
    """`may_fork` says that this process has no threads, and has run none of the user's code."""
    with own_packages():
        from exchange.errors import UserError
        from exchange.replay.opening import no_bar
        from gateway.process.gc_tuning import collecting_seldom
        from pitsim.study.plan import Plan
        from pitsim.study.runs import run_all

        try:
            with collecting_seldom():
                return run_all(Plan(request, bar or no_bar), bar or no_bar, may_fork)
        except UserError as error:
            raise BacktestError(str(error)) from None
