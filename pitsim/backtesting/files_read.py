"""Notes the files that an algorithm reads as it runs, such as its settings: its result rests on them too."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from stat import S_ISREG
from types import ModuleType
from typing import Any

from pitsim.backtesting.data_files import StudyFile, digest_of
from pitsim.packages import is_installed

MAX_FILES = 1000
_NOT_FILES = ("/dev/", "/proc/", "/sys/")
_WRITING = os.O_WRONLY | os.O_EXCL | os.O_TRUNC
_NEVER_MATCHES = "unknown"
"""It stands in place of a digest, so that the run is never taken as finished."""

Version = tuple[int, ...]
_opened: list[dict[str, Version | None]] = []
"""Each run in progress has each file's version when it was first opened, or None if that was to write it."""


@contextmanager
def noting_files_read(digests: dict[str, str | None], flow: Sequence[StudyFile]) -> Iterator[None]:
    """Fills `digests` at the end. A file that was looked for and missing has None."""
    _listen()
    opened: dict[str, Version | None] = {}
    imported = {name: _version(name) for name in _own_modules()}
    _opened.append(opened)
    try:
        yield
    finally:
        _opened[:] = [each for each in _opened if each is not opened]
    opened = {name: _version(name) for name in _own_modules()} | opened | imported
    played = {str(file.found().place().absolute()) for file in flow}
    for name, version in opened.items():
        if version is not None and name not in played:
            digest = digest_of(Path(name)) if Path(name).is_file() else None
            digests[name] = digest if _version(name) == version else _NEVER_MATCHES
    if len(opened) > MAX_FILES:
        digests[""] = _NEVER_MATCHES


def _version(name: str) -> Version:
    """It changes with any edit, even one that is undone. It is empty if there is no such file."""
    with suppress(OSError, ValueError):
        if S_ISREG((status := Path(name).stat()).st_mode):
            return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return ()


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
            if len(opened) <= MAX_FILES and name not in opened:
                opened[name] = None if event == "open" and arguments[2] & _WRITING else _version(name)
