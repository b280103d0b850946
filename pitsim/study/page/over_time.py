"""Profit and position over time."""

from typing import NamedTuple

from pitsim.study.page import markup
from pitsim.study.page.axes import Axis, time_axis, value_axis
from pitsim.study.page.curves import Point, Traced, curve, times_of
from pitsim.study.page.style import GREY, SERIES
from pitsim.study.statistics.focus import Focus

MAX_BANDS_TOGETHER = 2


class _Line(NamedTuple):
    name: str | None
    """None for a grey one."""
    colour: str
    points: list[Point]


def over_time(named: list[tuple[str, Traced]], others: list[Traced], focus: Focus) -> str:
    """The named settings get a colour each, and the others are grey."""
    settings: list[tuple[str | None, str, Traced]] = [
        (name, colour, runs) for (name, runs), colour in zip(named, SERIES, strict=False) if runs
    ]
    settings += [(None, GREY, runs) for runs in others if runs]
    traces = [trace for _, _, runs in settings for _, trace in runs]
    longest = max(traces, key=lambda trace: trace["end_s"], default=None)
    if longest is None or not longest["end_s"]:
        return ""
    has_profit = not (focus.has_parent or focus.is_in_money)  # A trace is in points.
    profit = {"profit_points": ("Profit" + " before fees" * focus.has_fees, "points × lots")}
    measures = (profit if has_profit else {}) | {"position": ("Position", "lots")}
    if any("gross_position" in trace for trace in traces):
        measures["position"] = "Net position", "long lots less short lots, in all contracts"
        measures["gross_position"] = "Gross position", "long lots plus short lots"
    times = times_of(longest)
    lines = {
        measure: [_Line(name, colour, curve(runs, measure, times)) for name, colour, runs in settings]
        for measure in measures
    }
    has_spread = any(
        point.low != point.high for each in lines.values() for line in each for point in line.points
    )
    has_bands = has_spread and len(settings) <= MAX_BANDS_TOGETHER
    colours = f"The settings in colour are those with the highest and lowest mean {focus.lead.subject}."
    parts = [
        "<h2>Over time</h2>",
        markup.note(
            _explanation(has_profit, has_spread, any(trace["end_s"] < times[-1] for trace in traces))
        ),
        markup.note(colours * bool(others)),
        _legend(lines["position"]),
        markup.charts(
            markup.figure(
                title, unit, _plot(lines[name], _axis(lines[name], name, has_bands), times[-1], has_bands)
            )
            for name, (title, unit) in measures.items()
        ),
    ]
    if has_spread and not has_bands:
        parts += [_panels(lines[name], name, measures[name], times[-1]) for name in measures]
    return "".join(parts)


def _explanation(has_profit: bool, has_spread: bool, has_early_ends: bool) -> str:
    return (
        "Open positions are valued at the mark." * has_profit
        + " A line is the mean of a setting's runs. A band holds the middle 80% of them, or all if they are fewer than ten."
        * has_spread
        + " A run that ended early keeps its last value." * has_early_ends
    ).strip()


def _legend(lines: list[_Line]) -> str:
    keys = [markup.swatch(line.colour, line.name) for line in lines if line.name is not None]
    if others := len(lines) - len(keys):
        keys.append(markup.swatch(GREY, f"{others:,} more"))
    return f'<div class="legend">{"".join(keys)}</div>' * (len(lines) > 1)


def _panels(lines: list[_Line], measure: str, words: tuple[str, str], end_s: float) -> str:
    """Many bands in one chart would hide each other."""
    named = [line for line in lines if line.name is not None]
    axis = _axis(named, measure, has_bands=True)
    panels = markup.charts(
        (
            f"<figure><figcaption>{markup.swatch(line.colour, line.name or '')}</figcaption>"
            f"{_plot([line], axis, end_s, has_bands=True)}</figure>"
            for line in named
        ),
        "small",
    )
    if measure == "profit_points":
        return f"<h3>{words[0]} of each setting, with its band <small>{words[1]}</small></h3>{panels}"
    return f"<details><summary>{words[0]} of each setting, with its band</summary>{panels}</details>"


def _axis(lines: list[_Line], measure: str, has_bands: bool) -> Axis:
    return value_axis(
        (value for line in lines for point in line.points for value in point[1 : 4 if has_bands else 2]),
        least_step=0 if measure == "profit_points" else 1,
    )


def _plot(lines: list[_Line], y: Axis, end_s: float, has_bands: bool) -> str:
    x, unit, unit_s = time_axis(end_s)

    def path(points: list[tuple[float, float]]) -> str:
        return "M" + " ".join(f"{x.percent(t / unit_s):g},{100 - y.percent(value):g}" for t, value in points)

    shapes = [f'<path class="grid" d="M{x.percent(tick):g},0V100"/>' for tick in x.ticks]
    shapes += [
        f'<path class="{"grid" if tick else "zero"}" d="M0,{100 - y.percent(tick):g}H100"/>'
        for tick in y.ticks
    ]
    drawn = [line for line in reversed(lines) if line.points]
    for _, colour, points in drawn if has_bands else ():
        edge = [(p.seconds, p.high) for p in points] + [(p.seconds, p.low) for p in reversed(points)]
        shapes.append(f'<path class="band" d="{path(edge)}Z" style="fill:{colour}" opacity=".2"/>')
    for name, colour, points in drawn:
        weight = 'opacity=".45"' if name is None else 'stroke-width="2"'
        shapes.append(f'<path d="{path([(p.seconds, p.mean) for p in points])}" stroke="{colour}" {weight}/>')
    return (
        f'<div class="plot">{y.upward()}<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" '
        f'aria-label="A chart over time">{"".join(shapes)}</svg>{x.across()}'
        f'<div class="unit">{unit} from the start</div></div>'
    )
