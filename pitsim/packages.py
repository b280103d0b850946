"""Lets pitsim's `exchange` and `gateway` share a process with a user's packages of the same names.

Only one of each name can be in `sys.modules`. pitsim's code works on without being there, once it is loaded.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

_HOME = Path(__file__).parents[1]
_NAMES = ("exchange", "gateway")
_set_aside: dict[tuple[str, bool], dict[str, ModuleType]] = {}
"""The key is the package, and whether it is pitsim's."""


@lru_cache(10_000)
def is_installed(file: str) -> bool:
    """Whether it is Python's, pitsim's or an installed library's, rather than the user's own."""
    path = Path(file).absolute()
    is_among_libraries = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_among_libraries or os.path.normcase(f"{path}{os.sep}").startswith(_homes())


@cache
def _homes() -> tuple[str, ...]:
    """They are text, since every module is held against them at the start and the end of a kept run."""
    homes = [Path(os.__file__).parent, *(_HOME / name for name in (*_NAMES, "pitsim")), *library_folders()]
    return tuple(os.path.normcase(f"{home}{os.sep}") for home in homes)


@cache
def library_folders() -> list[Path]:
    """List the folders on the path into which something has been installed. The working directory is always the user's."""
    folders = {Path(entry).absolute() for entry in sys.path} - {Path.cwd()}
    return sorted(folder for folder in folders if any(folder.glob("*.dist-info")))


@contextmanager
def own_packages() -> Iterator[None]:
    """Inside it, the names mean pitsim's packages."""
    sys.path.insert(0, str(_HOME))
    try:
        with _using([name for name in _NAMES if not _is_ours(name)], ours=True):
            yield
    finally:
        sys.path.remove(str(_HOME))


@contextmanager
def users_packages(folders: list[Path]) -> Iterator[None]:
    """Inside it, the user's code finds the modules in those folders first."""
    before = sys.path[:]
    sys.path[:] = [*map(str, folders), *before]
    sys.path.sort(key=lambda entry: entry == str(_HOME) and Path(entry) not in folders)
    try:
        with _using([name for name in _NAMES if _is_ours(name) and _would_find_another(name)], ours=False):
            yield
    finally:
        sys.path[:] = before


def _is_ours(name: str) -> bool:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None) == str(_HOME / name / "__init__.py")
    return not _would_find_another(name)


def _would_find_another(name: str) -> bool:
    spec = PathFinder.find_spec(name, [entry for entry in sys.path if Path(entry).absolute() != _HOME])
    return spec is not None and spec.origin is not None


@contextmanager
def _using(names: list[str], ours: bool) -> Iterator[None]:
    for name in names:
        _swap(name, ours)
    try:
        yield
    finally:
        for name in names:
            _swap(name, not ours)


def _swap(name: str, to_ours: bool) -> None:
    loaded = [each for each in sys.modules if each.partition(".")[0] == name]
    _set_aside[name, not to_ours] = {each: sys.modules.pop(each) for each in loaded}
    sys.modules.update(_set_aside.pop((name, to_ours), {}))
