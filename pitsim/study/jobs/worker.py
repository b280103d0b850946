"""What an executor's worker does. Only bytes and text reach it, so that any version of pitsim can refuse them."""

import atexit
import os
import pickle
import socket
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from pitsim.backtesting.request import BacktestError
from pitsim.packages import own_packages
from pitsim.study.version import exact_version

if TYPE_CHECKING:
    from pitsim.study.jobs.runners import Runners

PYTHON = "{}.{}".format(*sys.version_info)
MAX_STUDIES = 4
"""Whose idle runners a worker keeps."""

_studies: dict[str, "Runners"] = {}
_lock = threading.Lock()


def do_run(version: str, python: str | None, study: str, work: bytes, run: bytes) -> bytes:
    """`python` is given if the work holds bytecode, which only that version can run."""
    if python not in (None, PYTHON):
        raise BacktestError(f"{_name()} has Python {PYTHON}, and cannot run a function from Python {python}.")
    with _refusing(version):
        with _lock:
            runners = _studies.pop(study) if study in _studies else _new_runners(zlib.decompress(work))
            _studies[study] = runners  # Now the latest.
        return zlib.compress(pickle.dumps(runners.run(pickle.loads(run))), 1)


def check(version: str, files: bytes) -> None:
    with _refusing(version):
        for file in pickle.loads(files):
            file.found()


def forget(study: str) -> None:
    """Ends a study's runners, if this process has any."""
    with _lock:
        runners = _studies.pop(study, None)
    if runners is not None:
        runners.close()


def _new_runners(work: bytes) -> "Runners":
    from pitsim.study.jobs.runners import Runners

    for study in [study for study, runners in _studies.items() if runners.is_idle][:-MAX_STUDIES]:
        _studies.pop(study).close()
    return Runners(work)


@contextmanager
def _refusing(version: str) -> Iterator[None]:
    if version != exact_version():
        raise BacktestError(f"{_name()} has pitsim {exact_version()}, and this study needs {version}.")
    with _lock, own_packages():
        import pitsim.study.jobs.runners  # noqa: F401
        from pitsim.backtesting.data_files import MismatchError
    try:
        yield
    except MismatchError as error:
        raise BacktestError(f"{_name()} {error}.") from None


def _name() -> str:
    with suppress(KeyError, ValueError):
        worker = sys.modules["distributed"].get_worker()
        return worker_name(worker.name, worker.address)
    return f"the worker {socket.gethostname()} (process {os.getpid()})"


def worker_name(name: object, address: str) -> str:
    return f"the worker {name}" + f" ({address})" * (name != address)


@atexit.register
def _end_all() -> None:
    for study in list(_studies):
        forget(study)
