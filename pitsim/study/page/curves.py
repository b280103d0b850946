"""The traces of one setting's runs, brought to the same times and averaged."""

from collections import Counter
from math import fsum
from typing import NamedTuple

from pitsim.study.statistics.groups import Row

Traced = list[tuple[Row, Row]]
"""Runs with their traces."""


class Point(NamedTuple):
    seconds: float
    mean: float
    low: float
    high: float


def times_of(trace: Row) -> list[float]:
    return [*(n * trace["step_s"] for n in range(len(trace["position"]) - 1)), trace["end_s"]]


def curve(runs: Traced, name: str, times: list[float]) -> list[Point]:
    """As in the summary, every file weighs the same. `low` and `high` leave out a tenth of the runs each."""
    files = [run.get("flow") for run, _ in runs]
    columns = zip(*(_at_times(trace, name, times) for _, trace in runs), strict=True)
    points, all_counts = [], Counter(files)
    for seconds, column in zip(times, columns, strict=True):
        known = [(file, value) for file, value in zip(files, column, strict=True) if value is not None]
        if known:
            counts = all_counts if len(known) == len(files) else Counter(file for file, _ in known)
            mean = fsum(value / counts[file] for file, value in known) / len(counts)
            ranked, tenth = sorted(value for _, value in known), len(known) // 10
            points.append(Point(seconds, mean, ranked[tenth], ranked[-1 - tenth]))
    return points


def _at_times(trace: Row, name: str, times: list[float]) -> list[float | None]:
    """The latest value by each time. A run that has ended keeps its last."""
    values = trace.get(name) or [abs(lots) for lots in trace["position"]]
    step, end, last = trace["step_s"], trace["end_s"], len(values) - 1
    return [values[last if time >= end else min(int(time / step + 1e-6), last)] for time in times]
