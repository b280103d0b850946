"""The file of --html."""

import os
from pathlib import Path
from typing import Any

from pitsim.backtesting.request import BacktestError
from pitsim.backtesting.scoring.results import Trace
from pitsim.study.page import render_page
from pitsim.study.whole_file import whole_file


class PageFile:
    def __init__(self, path: Path) -> None:
        """A path that cannot be written is refused now, and not after the last run."""
        self._path = path
        self._traces: dict[int, Trace | None] = {}
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BacktestError(f"cannot write {path}: {error.strerror}.") from None
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise BacktestError(f"cannot write {path}: it is a folder, or is not yours to write.")

    def add(self, number: int, trace: Trace | None) -> None:
        self._traces[number] = trace

    def write(self, results: dict[str, Any], algorithm: str) -> None:
        traces = [self._traces[n] for n in range(len(results["runs"]))]
        try:
            with whole_file(self._path) as file:
                file.write(render_page(results, traces, algorithm))
        except OSError as error:
            raise BacktestError(f"cannot write {self._path}: {error.strerror}.") from None
