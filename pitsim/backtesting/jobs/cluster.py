"""A Dask cluster as an executor. Dask places the runs, and gives a lost worker's to another."""

import pickle
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

from pitsim.backtesting.data_files import DataFile
from pitsim.backtesting.jobs.worker import worker_name
from pitsim.backtesting.request import BacktestError
from pitsim.backtesting.version import exact_version

CONNECTING_S = 10
CHECKING_S = 15
"""A worker that is busy or slow for longer is checked at its first run instead."""


@contextmanager
def dask_executor(address: str, files: list[DataFile]) -> Iterator[Executor]:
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


def _check_workers(client: Any, files: list[DataFile]) -> None:
    """So that a worker that differs is refused at once, whether or not a run would have gone to it."""
    workers = client.scheduler_info(n_workers=-1)["workers"]
    if not workers:
        print("The scheduler has no workers yet. The study begins when one joins.", file=sys.stderr)
        return
    checks = {
        worker_name(each["name"], address): client.submit(
            _checker(), exact_version(), pickle.dumps(files), workers=[address], pure=False
        )
        for address, each in workers.items()
    }
    refusals, deadline_s = [], time.monotonic() + CHECKING_S
    for name, check in checks.items():
        with suppress(TimeoutError, CancelledError):
            error = check.exception(timeout=max(deadline_s - time.monotonic(), 0.01))
            if isinstance(error, BacktestError):
                refusals.append(str(error))
            elif isinstance(error, ImportError):
                refusals.append(f"{name} lacks pitsim {exact_version()}, which this study needs: {error}.")
    client.cancel(list(checks.values()))
    if refusals:
        raise BacktestError("\n".join(refusals))


def _checker() -> Callable[[str, bytes], None]:
    """An inner function travels whole, and so can fail on a worker that lacks this module."""

    def check_worker(version: str, files: bytes) -> None:
        from pitsim.backtesting.jobs.worker import check

        check(version, files)

    return check_worker
