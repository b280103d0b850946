"""Names each run after all that its result rests on, so that changed work is never taken for finished work."""

import hashlib
import uuid
from collections.abc import Callable
from pathlib import Path

from pitsim.backtesting.data_files import digest_of
from pitsim.backtesting.pickling import comparable, pickled
from pitsim.backtesting.work import Run, Work
from pitsim.packages import library_folders
from pitsim.study.parameters import PLAIN
from pitsim.study.version import exact_version


def fingerprinter(work: Work) -> Callable[[Run], str]:
    common = _digest(exact_version(), _libraries(), _algorithm(work), work.venue.data, work.options)

    def fingerprint(run: Run) -> str:
        is_plain = isinstance(run.params, dict) and all(type(each) in PLAIN for each in run.params.values())
        params = run.params if is_plain else _pickle_of(run.params)
        # A LOBSTER file's name gives its symbol and its date.
        files = [(Path(file.name).name, file.digest) for file in run.files]
        # A condition is in the label only while it is swept, and a run still counts once it is.
        return _digest(common, files, run.label | {"params": run.shown_params()}, run.conditions, params)

    return fingerprint


def _algorithm(work: Work) -> object:
    if work.algorithm is None:
        paths = [Path(name) for word in work.command for name in (word, word.rpartition(":")[0])]
        return work.command, [digest_of(path) for path in paths if len(path.name) < 256 and path.is_file()]
    return (
        work.algorithm.content() if work.algorithm.function is None else _pickle_of(work.algorithm.function)
    )


def _pickle_of(value: object) -> bytes:
    """What cannot be pickled cannot be compared, and so matches nothing."""
    try:
        return comparable(value if isinstance(value, bytes) else pickled(value, with_own_code=True))
    except Exception:
        return uuid.uuid4().bytes


def _libraries() -> list[tuple[str, int]]:
    """Each installed one, with its version and when it was installed."""
    return sorted(
        {
            (each.name, each.stat().st_mtime_ns)
            for path in library_folders()
            for each in path.glob("*.dist-info")
        }
    )


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:32]
