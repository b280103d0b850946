"""Notes the files that an algorithm reads as it runs, such as its settings: its result rests on them too."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from pitsim.backtesting.data_files import DataFile, digest_of
from pitsim.backtesting.packages import is_installed

MOST_FILES = 1000
_NOT_FILES = ("/dev/", "/proc/", "/sys/")
_WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
_opened: list[dict[str, bool]] = []
"""For each run in progress, whether each file was first opened to be read."""


@contextmanager
def noting_files_read(digests: dict[str, str | None], flow: Sequence[DataFile]) -> Iterator[None]:
    """Fills `digests` at the end. A file that was looked for and missing has None."""
    _listen()
    opened: dict[str, bool] = {}
    _opened.append(opened)
    try:
        yield
    finally:
        _opened[:] = [each for each in _opened if each is not opened]
    opened = dict.fromkeys(_own_modules(), True) | opened
    played = {str(file.found().place().absolute()) for file in flow}
    for name, is_read in opened.items():
        if is_read and name not in played:
            digests[name] = digest_of(Path(name)) if Path(name).is_file() else None
    if len(opened) > MOST_FILES:
        digests[""] = "too many to note"  # Which matches no file, so the run is never taken as finished.


def _own_modules() -> list[str]:
    """One that was imported before the run began is not opened again."""
    modules = [
        each for name, each in sys.modules.copy().items() if type(each) is ModuleType and name[:2] != "__"
    ]
    return [file for each in modules if (file := vars(each).get("__file__")) and not is_installed(file)]


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if (
        not _opened
        or event not in ("open", "sqlite3.connect")
        or not isinstance(arguments[0], str | bytes | Path)
    ):
        return
    name = str(Path(os.fsdecode(arguments[0])).absolute())
    with suppress(ValueError):
        name = source_from_cache(name)
    if not name.startswith(_NOT_FILES) and not is_installed(name):
        for opened in _opened:
            if len(opened) <= MOST_FILES:
                opened.setdefault(name, event != "open" or not arguments[2] & _WRITING)
