"""Prints the tables of `pitsim simulate`."""

from collections.abc import Mapping, Sequence
from typing import Any

from exchange.clearing.money import shown_amount
from pitsim.analysis.figures import FigureRow
from pitsim.cli.common import print_table


def print_profits(
    rows: Sequence[Mapping[str, Any]], columns: dict[str, str], money: dict[str, tuple[str, str]]
) -> None:
    """`columns` gives the heading of each key that comes before the profits."""
    print()
    print_table(
        (*columns.values(), "Profit (points)", *money),
        [
            [row[key] for key in (*columns, "profit")]
            + [shown_amount(row[key], currency) for key, currency in money.values()]
            for row in rows
        ],
    )


def print_figures(rows: list[FigureRow]) -> None:
    headings = ("Symbol", "One tick", "Depth", "Mean order", "Ratio", "Cancelled")
    print()
    print_table((*headings, "1 s", "10 s", "60 s", "Whole level"), map(_cells, rows))
    print(
        "\nThe last four are markouts of passive fills, in ticks a lot. Those of a whole level are after 60 s."
    )


def _cells(row: FigureRow) -> list[str | None]:
    return [
        row["symbol"],
        _shown(row["one_tick_spread"], ".1%"),
        *(_shown(each, ",.0f") for each in (row["depth"], row["mean_market_order"], row["depth_ratio"])),
        _shown(row["cancelled"], ".1%"),
        *(_shown(each, "+.2f") for each in (*row["markouts"].values(), row["whole_level_markouts"]["60"])),
    ]


def _shown(value: float | None, style: str) -> str | None:
    return None if value is None else format(value, style)
