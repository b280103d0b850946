"""A comparison as one HTML page that needs no other file and runs no script. A study's page has the same frame."""

from html import escape
from typing import Final

from pitsim.analysis.gains import GROUPINGS, MEASURES, Results, shown, table_of

COLOURS: Final = ("#6b7280", "#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#56b4e9", "#8a6d3b")
BAR_PX: Final = 11
_NOTES: Final = {
    "fill_share": "of all lots that resting orders got",
    "fill_rate": "of the lots that the group rested",
    "time_to_fill_s": "mean wait of a filled lot",
}
_BASE_STYLE: Final = """
:root { color-scheme: light dark; font: 14px/1.45 system-ui, sans-serif }
body { max-width: 1200px; margin: 2rem auto; padding: 0 1.5rem }
h1 { font-size: 1.5rem; margin: 0 } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem; border-bottom: 1px solid #8885 }
.legend { padding: .6rem 0; display: flex; flex-wrap: wrap; gap: .3rem 1.2rem }
.legend i { display: inline-block; width: .8em; height: .8em; margin-right: .4em }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(320px, 1fr)); gap: 1.5rem }
figure { margin: 0 } figcaption { font-weight: 600; margin-bottom: .4rem } small { font-weight: 400; opacity: .7 }
table { border-collapse: collapse; font-size: 12px; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .4rem; text-align: right; border-bottom: 1px solid #8883 } summary { cursor: pointer; opacity: .7 }
"""
_STYLE: Final = """.legend { position: sticky; top: 0; background: Canvas }
svg { width: 100% } text { fill: currentColor; font-size: 11px } text.value { font-size: 9.5px; opacity: .75 }
"""


def document(title: str, style: str, body: str) -> str:
    """The title is text, and the body is markup."""
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{_BASE_STYLE}{style}</style>{body}</html>\n"
    )


def render(about: str, comparison: dict[str, Results], profits: dict[str, list[list[str]]]) -> str:
    legend = "".join(
        f'<span><i style="background:{_colour(n)}"></i>{escape(p)}</span>' for n, p in enumerate(comparison)
    )
    sections = "".join(
        f'<h2>{title}</h2><div class="charts">{"".join(_figure(comparison, grouping, m) for m in MEASURES)}</div>\n'
        for grouping, title in GROUPINGS.items()
    )
    sections += "".join(_profits(heading, list(comparison), rows) for heading, rows in profits.items())
    return document(
        f"Who gains: {about}",
        _STYLE,
        "<h1>Who gains under each policy</h1>"
        f'<p>{escape(about)}. Every policy gets the same orders; only resting orders are counted.</p><div class="legend">{legend}</div>\n{sections}',
    )


def _profits(heading: str, policies: list[str], rows: list[list[str]]) -> str:
    return (
        f"<h2>{escape(heading)} <small>of all orders, with open positions at the last trade</small></h2>"
        f"{_table(policies, rows)}\n"
    )


def _figure(comparison: dict[str, Results], grouping: str, measure: str) -> str:
    rows = table_of(comparison, grouping, measure)
    cells = [[name, *[shown(measure, value) for value in values]] for name, values in rows.items()]
    return (
        f"<figure><figcaption>{MEASURES[measure]} <small>{_NOTES[measure]}</small></figcaption>{_chart(rows, measure)}"
        f"<details><summary>Table</summary>{_table(list(comparison), cells)}</details></figure>"
    )


def _table(policies: list[str], rows: list[list[str]]) -> str:
    """A row is a name, and then a number for each policy."""
    head = "".join(f"<th>{escape(policy)}</th>" for policy in policies)
    body = "".join(
        f"<tr><th>{escape(name)}</th>{''.join(f'<td>{number}</td>' for number in numbers)}</tr>"
        for name, *numbers in rows
    )
    return f"<table><tr><th></th>{head}</tr>{body}</table>"


def _chart(rows: dict[str, list[float | None]], measure: str) -> str:
    largest = max((value or 0 for values in rows.values() for value in values), default=0) or 1
    shapes, y = [], 0
    for name, values in rows.items():
        shapes.append(
            f'<text x="84" y="{y + len(values) * BAR_PX // 2 + 4}" text-anchor="end">{escape(name[:13])}</text>'
        )
        for n, value in enumerate(values):
            width = 220 * (value or 0) / largest
            shapes.append(
                f'<rect x="90" y="{y}" width="{width:.1f}" height="{BAR_PX - 2}" fill="{_colour(n)}"/>'
            )
            shapes.append(
                f'<text class="value" x="{94 + width:.1f}" y="{y + 8}">{shown(measure, value)}</text>'
            )
            y += BAR_PX
        y += 10
    return f'<svg viewBox="0 0 360 {y}" role="img" aria-label="{MEASURES[measure]}">{"".join(shapes)}</svg>'


def _colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]
