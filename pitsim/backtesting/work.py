"""A study's runs are described in plain data that can be sent to another process."""

from dataclasses import dataclass, field
from typing import Any

from exchange.config.yaml_file import Document
from pitsim.backtesting.algorithm import Algorithm
from pitsim.backtesting.data_files import StudyFile
from pitsim.backtesting.request import Options
from pitsim.backtesting.scoring.results import Trace

DELAY_FLAGS = ("--latency-ms", "--jitter-ms")
"""One that has several values is among a run's `params` under this name, so that the summary compares them."""


@dataclass(frozen=True)
class Work:
    """What the runs have in common."""

    algorithm: Algorithm | None
    command: list[str]
    venue_name: str
    venue: Document
    options: Options
    timeout_s: float
    is_kept: bool
    """Whether a run is to give its tables, and the files that it read."""
    is_traced: bool


@dataclass(frozen=True)
class Run:
    files: tuple[StudyFile, ...]
    seed: int
    policy: str | None
    latency_ms: float
    jitter_ms: float
    params: dict[str, object] | bytes
    """Pickled, unless they stay in this process."""
    label: dict[str, Any]
    """Its row begins with this."""


@dataclass
class Finished:
    row: dict[str, Any]
    tables: dict[str, str] = field(default_factory=dict)
    """Each has its lines of CSV."""
    trace: Trace | None = None
    files_read: dict[str, str | None] | None = None


def failed(run: Run, error: str) -> Finished:
    """Make the row of a run that left no figures."""
    unknown = dict.fromkeys(("result", "bought", "sold", "profit_points", "digest"))
    return Finished(run.label | {"status": "failed", "error": error} | unknown)
