"""A Dask cluster as an executor. Dask places the runs, and gives a lost worker's to another."""

import operator
import pickle
import pkgutil
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pitsim.backtesting.data_files import StudyFile
from pitsim.backtesting.request import BacktestError
from pitsim.study.jobs.worker import check, worker_name
from pitsim.study.version import exact_version

CONNECTING_S = 10
CHECKING_S = 15
"""A worker that is busy or slow for longer is checked at its first run instead."""


@contextmanager
def dask_executor(address: str, files: list[StudyFile]) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise BacktestError("--scheduler needs Dask: pip install 'pitsim[cluster]'.") from None
    try:
        client: Any = Client(address, timeout=CONNECTING_S, set_as_default=False, name="pitsim")
    except (OSError, ValueError) as error:
        raise BacktestError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        _check_workers(client, files)
        yield client.get_executor(pure=False)


def _check_workers(client: Any, files: list[StudyFile]) -> None:
    """So that a worker that differs is refused at once, whether or not a run would have gone to it."""
    workers = client.scheduler_info(n_workers=-1)["workers"]
    if not workers:
        print("The scheduler has no workers yet. The study begins when one joins.", file=sys.stderr)
        return
    checks = {
        worker_name(each["name"], address): _check(client, address, files)
        for address, each in workers.items()
    }
    refusals, deadline_s = [], time.monotonic() + CHECKING_S
    for name, answer in checks.items():
        with suppress(TimeoutError, CancelledError):
            error = answer.exception(timeout=max(deadline_s - time.monotonic(), 0.01))
            if isinstance(error, BacktestError):
                refusals.append(str(error))
            elif isinstance(error, ImportError):
                refusals.append(f"{name} lacks pitsim {exact_version()}, which this study needs: {error}.")
    client.cancel(list(checks.values()))
    if refusals:
        raise BacktestError("\n".join(refusals))


def _check(client: Any, address: str, files: list[StudyFile]) -> Any:
    """The function is looked up on the worker, so that one which lacks it says so."""
    submit = partial(client.submit, workers=[address], pure=False)
    function = submit(pkgutil.resolve_name, f"{check.__module__}:{check.__name__}")
    return submit(operator.call, function, exact_version(), pickle.dumps(files))
