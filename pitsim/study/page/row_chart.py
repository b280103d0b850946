"""A chart with a named row for each mean, its interval, and perhaps the runs behind it."""

from collections.abc import Sequence
from typing import NamedTuple

from pitsim.study.page.axes import Axis, value_axis
from pitsim.study.page.markup import text
from pitsim.study.statistics.estimates import Estimate, is_clear
from pitsim.study.statistics.wording import plus_minus

MAX_TALL_ROWS = 6
_GOLDEN = 0.618034
"""Its multiples scatter dots evenly, and the same way every time."""


class ChartRow(NamedTuple):
    name: str
    found: Estimate | None
    runs: Sequence[float] = ()


def axis_for(entries: list[ChartRow], limit: float = 0) -> Axis:
    values = [limit]
    for _, found, runs in entries:
        if found:
            values += [*runs, *(found["mean"] + way * (found["margin"] or 0) for way in (-1, 1))]
    return value_axis(values)


def row_chart(entries: list[ChartRow], axis: Axis | None = None, sign: str = "-", limit: float = 0) -> str:
    """Without runs, a mean's dot is filled only if its interval leaves out zero. `limit` gets a dashed line."""
    if not any(entry.found for entry in entries):
        return ""
    axis = axis or axis_for(entries, limit)
    rules = "".join(_upright(axis.percent(tick), "grid" if tick else "zero") for tick in axis.ticks)
    rules += _upright(axis.percent(limit), "limit") * bool(limit)
    rows = "".join(
        f'<div class="name">{text(entry.name)}</div>'
        f'<div class="track"><svg aria-hidden="true">{rules}{_shapes(entry, axis)}</svg></div>'
        f'<div class="value">{plus_minus(entry.found, sign) if entry.found else "none"}</div>'
        for entry in entries
    )
    kind = f" spread{' tall' * (len(entries) <= MAX_TALL_ROWS)}" * any(entry.runs for entry in entries)
    return f'<div class="rows{kind}">{rows}{axis.across()}</div>'


def _upright(x: float, kind: str) -> str:
    return f'<line class="{kind}" x1="{x:g}%" x2="{x:g}%" y2="100%"/>'


def _shapes(entry: ChartRow, axis: Axis) -> str:
    if (found := entry.found) is None:
        return ""
    shapes = [
        f'<circle class="run" cx="{axis.percent(value):g}%" cy="{20 + 60 * ((0.5 + n * _GOLDEN) % 1):.0f}%" r="2.5"/>'
        for n, value in enumerate(entry.runs)
    ]
    if found["margin"] is not None:
        low, high = (axis.percent(found["mean"] + way * found["margin"]) for way in (-1, 1))
        shapes.append(f'<line class="interval" x1="{low:g}%" x2="{high:g}%" y1="50%" y2="50%"/>')
    kind = "mean" if entry.runs or is_clear(found) else "mean open"
    return "".join(shapes) + f'<circle class="{kind}" cx="{axis.percent(found["mean"]):g}%" cy="50%" r="4"/>'
