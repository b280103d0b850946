"""Where a study's runs are done. Each place gives them back as they finish, in any order."""

import os
import pickle
import sys
import uuid
import zlib
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import islice
from math import ceil
from operator import length_hint
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from pitsim.backtesting.one_run import carry_out
from pitsim.backtesting.request import MAX_JOBS, BacktestError
from pitsim.backtesting.scenarios import Scenarios
from pitsim.backtesting.work import Finished, Run, Work, failed
from pitsim.study.jobs.runners import Runners

MAX_IN_FLIGHT = 2000
LOOK_EVERY_S = 0.1

Runs = dict[int, Run]
Progress = Callable[[float], None]
"""It is told how much of the unfinished runs is done, in runs."""
AsFinished = Generator[tuple[int, Finished], None, None]


def usable_cores() -> int:
    """A container may be allowed fewer than it sees."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, ceil(int(quota) / int(period)))
    return min(cores, MAX_JOBS)


def packed(work: Work) -> bytes:
    if work.algorithm is not None and work.algorithm.function is not None:
        from pitsim.backtesting.pickling import pickled

        algorithm = copy(work.algorithm)
        try:
            algorithm.function = pickled(algorithm.function, with_own_code=True)
        except Exception as error:
            raise BacktestError(f"the algorithm cannot be sent to another process: {error}.") from None
        work = replace(work, algorithm=algorithm)
    return pickle.dumps(work)


def in_this_process(work: Work, scenarios: Scenarios, runs: Runs, progress: Progress) -> AsFinished:
    for number, run in runs.items():
        yield number, carry_out(work, run, scenarios.of(run), progress)


def on_local_cores(runners: Runners, jobs: int, runs: Runs, progress: Progress) -> AsFinished:
    """The threads only wait for the runners."""
    parts: dict[int, float] = {}

    def do(number: int) -> Finished:
        try:
            return runners.run(runs[number], partial(parts.__setitem__, number))
        finally:
            parts.pop(number, None)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            for number, future in _as_done(
                lambda n: pool.submit(do, n), runs, 2 * jobs, lambda: progress(sum(parts.copy().values()))
            ):
                yield number, future.result()
        finally:
            runners.close()


def on_executor(executor: Executor, work: Work, runs: Runs) -> AsFinished:
    from pitsim.study.jobs import worker
    from pitsim.study.version import exact_version

    study, common = uuid.uuid4().hex, zlib.compress(packed(work))
    has_bytecode = work.algorithm is not None and work.algorithm.function is not None
    python = (
        worker.PYTHON if has_bytecode or any(type(run.params) is bytes for run in runs.values()) else None
    )

    def submit(number: int) -> "Future[bytes]":
        try:
            return executor.submit(
                worker.do_run, exact_version(), python, study, common, pickle.dumps(runs[number])
            )
        except Exception as error:
            raise BacktestError(f"the executor would not take a run: {error}") from error

    try:
        for number, future in _as_done(submit, runs, MAX_IN_FLIGHT, lambda: None):
            if future.cancelled():
                raise BacktestError("the executor cancelled a run. Has its scheduler gone?")
            if (error := future.exception()) is None:
                yield number, pickle.loads(zlib.decompress(future.result()))
            elif type(error).__name__ == "KilledWorker":  # Dask's.
                yield number, failed(runs[number], "every worker that was given this run was lost")
            elif isinstance(error, BacktestError):
                raise BacktestError(str(error))
            else:
                raise BacktestError(f"the executor could not do a run: {error!r}") from error
    finally:
        worker.forget(study)


def _as_done(
    submit: Callable[[int], "Future[Any]"], runs: Runs, most: int, on_look: Callable[[], None]
) -> Iterator[tuple[int, "Future[Any]"]]:
    """No more than `most` are submitted and not yet taken, so memory does not grow with the study."""
    numbers, in_flight, done = iter(runs), dict["Future[Any]", int](), SimpleQueue["Future[Any]"]()
    try:
        while True:
            for number in islice(numbers, min(most - len(in_flight), 10)):
                in_flight[future := submit(number)] = number
                future.add_done_callback(done.put)
            if not in_flight:
                return
            with suppress(Empty):
                can_submit = len(in_flight) < most and length_hint(numbers) > 0
                future = done.get(timeout=0 if can_submit else LOOK_EVERY_S)
                yield in_flight.pop(future), future
            on_look()
    finally:
        for future in in_flight:
            future.cancel()
