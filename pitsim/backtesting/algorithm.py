"""Finds the user's function, gives it its parameters, and takes what it returns or raises."""

import asyncio
import dataclasses
import inspect
import json
import linecache
import os
import pickle
import sys
import traceback
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from enum import Enum
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType, NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pitsim.backtesting.own_modules import ModuleSource, OwnModules
from pitsim.backtesting.request import BacktestError
from pitsim.packages import users_packages

Function = Callable[..., Awaitable[object]]

_OWN_FOLDERS = (str(Path(__file__).parents[1]), str(Path(asyncio.__file__).parent), f"pitsim{os.sep}")
"""The last is how a compiled module names its file."""
_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


class Algorithm:
    """Its files are read once, so an edit during a study changes none of the runs."""

    def __init__(self, source: Function | str) -> None:
        self.function: Function | bytes | None = None if isinstance(source, str) else source
        """If it was given as one. It is pickled before it travels."""
        self.name = source if isinstance(source, str) else getattr(source, "__name__", type(source).__name__)
        self._place, _, self._name = source.rpartition(":") if isinstance(source, str) else ("", "", "")
        if isinstance(source, str) and not (self._place and self._name.isidentifier()):
            raise BacktestError(f"'{source}' does not name a function. Write it as algo.py:function.")
        self._path = Path(self._place).resolve()
        self._file = _read(Path(self._place)) if self._place.endswith(".py") else None
        self._folders = [self._path.parent] * bool(self._file) + [Path.cwd()] * bool(self._place)
        self._modules = OwnModules(self._folders)
        if self._file:
            self._modules.add_imports_of(self._file.text)
        elif self._place:
            self._modules.add(self._place)

    def content(self) -> object:
        """If the algorithm was given by name, this is all that it is made of."""
        texts = {name: source.text for name, source in self._modules.sources.items()}
        return self._name, self._file.text if self._file else self._place, texts

    @contextmanager
    def importing(self) -> Iterator[None]:
        """It is loaded and run within this. Each time is afresh, so one run's globals cannot reach the next."""
        with users_packages(self._folders), self._modules.afresh():
            before = {name: sys.modules[name] for name in [self._module_name()] if name in sys.modules}
            try:
                yield
            finally:
                if self._file:
                    sys.modules.pop(self._module_name(), None)
                    sys.modules.update(before)
                    linecache.cache.pop(self._file.filename, None)

    def load(self) -> Function:
        function: Function = (
            pickle.loads(self.function) if isinstance(self.function, bytes) else self.function or self._find()
        )
        if not (
            inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)
        ):
            name = self._name or getattr(function, "__name__", "the algorithm")
            raise BacktestError(f"{name} must be written `async def {name}(client, ...)`.")
        return function

    def _module_name(self) -> str:
        stem = self._path.stem
        return f"_{stem}" if stem in sys.stdlib_module_names or stem == "pitsim" else stem

    def _find(self) -> Function:
        try:
            if self._file:
                module = ModuleType(self._module_name())
                module.__file__, sys.modules[module.__name__] = str(self._path), module
                self._file.run_in(module)
            else:
                module = import_module(self._place)
        except Exception as error:
            raise BacktestError(f"{self._place} could not be loaded:\n{users_traceback(error)}") from None
        if not callable(getattr(module, self._name, None)):
            found = [name for name, value in vars(module).items() if inspect.iscoroutinefunction(value)]
            raise BacktestError(
                f"{self._place} has no function '{self._name}'. It has: {', '.join(found) or 'none'}."
            )
        function: Function = getattr(module, self._name)
        return function


def _read(path: Path) -> ModuleSource:
    if not path.is_file():
        raise BacktestError(f"there is no file {path}.")
    try:
        return ModuleSource(str(path), path.read_bytes())
    except OSError as error:
        raise BacktestError(f"{path} cannot be read: {error.strerror}.") from None


def arguments_for(function: Function, given: Mapping[str, object]) -> dict[str, object]:
    """Text is converted to the type of the parameter's annotation, or else of its default."""
    try:
        signature = inspect.signature(function, eval_str=True)
    except NameError:
        signature = inspect.signature(function)
    if not signature.parameters:
        raise BacktestError("the algorithm must take the client as its first parameter.")
    parameters = dict(list(signature.parameters.items())[1:])
    named = {name: p for name, p in parameters.items() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    for name in given:
        if name not in named and not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
            close = get_close_matches(name, named, n=1)
            advice = f"Did you mean '{close[0]}'?" if close else f"It has: {', '.join(named) or 'none'}."
            raise BacktestError(f"the algorithm has no parameter '{name}'. {advice}")
    if missing := [name for name, p in named.items() if p.default is p.empty and name not in given]:
        raise BacktestError(f"the algorithm's parameter '{missing[0]}' has no default. Give it with --param.")
    return {
        name: _converted(value, named[name]) if isinstance(value, str) and name in named else value
        for name, value in given.items()
    }


def _converted(text: str, parameter: inspect.Parameter) -> object:
    kind: Any = parameter.annotation
    if kind is parameter.empty or isinstance(kind, str):
        kind = str if parameter.default in (None, parameter.empty) else type(parameter.default)
    kinds = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    if NoneType in kinds and text.lower() == "none":
        return None
    for each in kinds:
        try:
            if get_origin(each) is Literal:
                return {str(choice): choice for choice in get_args(each)}[text]
            if each is bool:
                return _TRUTH[text.lower()]
            if each is not NoneType:
                return text if each in (Any, object) else each(text)
        except (KeyError, TypeError, ValueError, InvalidOperation):
            continue
    raise BacktestError(
        f"the parameter {parameter.name} must be {getattr(kind, '__name__', kind)}, not '{text}'."
    )


def as_json(value: object, write_decimal: Callable[[Decimal], object] = str) -> object:
    """Raises TypeError or ValueError for what JSON cannot hold. Decimals and times become text."""
    return json.loads(json.dumps(value, default=partial(_plain, write_decimal), allow_nan=False))


def _plain(write_decimal: Callable[[Decimal], object], value: Any) -> object:
    if isinstance(value, Decimal):
        return write_decimal(value)
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Enum):
        return value.value
    if dataclasses.is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value) if each.repr}
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays.
        return value.tolist()
    raise TypeError(f"JSON cannot hold a {type(value).__name__}")


def users_traceback(error: BaseException) -> str:
    """Without pitsim's and asyncio's own frames."""
    report = traceback.TracebackException.from_exception(error)
    parts = [report]
    for part in parts:
        part.stack[:] = [frame for frame in part.stack if not frame.filename.startswith(_OWN_FOLDERS)]
        parts += [each for each in (part.__cause__, part.__context__, *(part.exceptions or ())) if each]
    return "".join(report.format()).rstrip()
