"""A request says what a study is asked to do, from the command line or from Python."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from pitsim.backtesting.algorithm import Function

DEFAULT_VENUE = "euribor"
DEFAULT_TIMEOUT_S = 20.0
MAX_RUNS = 100_000
MAX_JOBS = 400
"""Each takes two of the 1,024 open files that a process is usually allowed."""


class BacktestError(ValueError):
    """What was asked for cannot be run at all."""


class UnsavedError(BacktestError):
    """Every run was done, but a file of the results could not be written."""

    results: dict[str, Any]


@dataclass(frozen=True)
class Options:
    """These options are the same in every run, and can change its result."""

    products: tuple[str, ...]
    symbols: tuple[str, ...]
    start: str | None
    end: str | None
    skip_invalid: bool
    duration: float | None
    comp_id: str | None
    wake_every: float | None


@dataclass(frozen=True)
class Request:
    """It is as the user gave it. Nothing here has been checked."""

    algorithm: "Function | str | None"
    command: str | Sequence[str] | None
    venue: str
    flows: Sequence[Path]
    each_file: bool
    options: Options
    seeds: int | str | Iterable[int] | None
    policies: Sequence[str]
    conditions: Mapping[str, Sequence[Any]]
    """The values of each field of `Conditions` that is given."""
    overrides: Mapping[str, Sequence[object]]
    """The values of each key of the venue that is given."""
    params: Mapping[str, Sequence[object]]
    timeout: float
    jobs: int | None
    scheduler: str | None
    executor: "Executor | None"
    out: Path | None
    resume: bool
    html: Path | None
