"""A study's tables as cells of text, for the terminal and the page."""

from collections.abc import Iterable
from math import ceil
from typing import NamedTuple

from exchange.clearing.money import Money, profit_heading, shown_amount
from pitsim.study.statistics.estimates import Estimate, is_clear
from pitsim.study.statistics.groups import Row, money_figure
from pitsim.study.statistics.wording import plus_minus, setting_name, value_name

UNITS = (
    "Profit is in price points × lots. Slippage, and the markouts after 1, 10 and 60 s, are in ticks a lot."
)
MARGINS = "± gives a 95% confidence interval. 'same' means that a figure did not vary, so it has none."
STARS = "* marks a difference whose interval leaves out zero. Only pairs in which both runs succeeded count."


class Column(NamedTuple):
    heading: str
    places: int
    sign: str = "-"
    unit: str = ""

    @property
    def scale(self) -> int:
        return 100 if self.unit == "%" else 1

    def cell(self, value: float | None) -> str:
        return "-" if value is None else f"{value * self.scale:{self.sign},.{self.places}f}{self.unit}"

    def margin(self, found: Estimate | None) -> str:
        """It is rounded up, so that it never reads as zero."""
        if found is None or found["margin"] is None:
            return "same" if found and found["samples"] > 1 else ""
        steps = max(ceil(round(found["margin"] * self.scale * 10**self.places, 6)), 1)
        return f"±{steps / 10**self.places:,.{self.places}f}{self.unit}"

    def difference(self, found: Estimate | None) -> str:
        if found is None:
            return "-  "
        return plus_minus(found, "+", self.scale) + self.unit + (" *" if is_clear(found) else "  ")


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    left: int
    """How many columns are words."""


COLUMNS = {
    "bought": Column("Bought", 0),
    "sold": Column("Sold", 0),
    "profit_points": Column("Profit", 3),
    "passive_share": Column("Passive", 0, unit="%"),
    "fill_rate": Column("Fill rate", 1, unit="%"),
    "time_to_fill_s": Column("To fill", 1, unit=" s"),
    "slippage_ticks": Column("Slippage", 2, sign="+"),
    "markout_1s_ticks": Column("1 s", 2, sign="+"),
    "markout_10s_ticks": Column("10 s", 2, sign="+"),
    "markout_60s_ticks": Column("60 s", 2, sign="+"),
}
_COMPARED = ("profit_points", "fill_rate", "slippage_ticks", "markout_10s_ticks")


def currencies_in(runs: list[Row]) -> list[str]:
    """Those of the contracts that were traded. A venue may list several others."""
    positions = (each for run in runs if run.get("profit_money") for each in run["positions"])
    return sorted({currency for each in positions for currency in each.get("profit_money") or ()})


def figure_headings(currencies: list[str]) -> list[str]:
    return [*(column.heading for column in COLUMNS.values()), *map(profit_heading, currencies)]


def figure_cells(figures: Row, money: Money | None, currencies: list[str]) -> list[str]:
    return [
        *(column.cell(figures.get(name)) for name, column in COLUMNS.items()),
        *(shown_amount(money if money and each in money else None, each) for each in currencies),
    ]


def means_table(groups: list[Row], currencies: list[str]) -> Table:
    """Under a row of means is a row of their margins, which has no name."""
    columns, rows = COLUMNS | _money_columns(currencies), []
    for group in groups:
        runs = f"{group['runs']:,}" + f" of {group['runs'] + group['failed']:,}" * bool(group["failed"])
        money = group["mean"].get("profit_money")
        cells = figure_cells(group["mean"], money, currencies) if group["runs"] else ["failed"]
        if money and any(each["margin"] for each in group["figures"].values()):
            means = {name: found["mean"] for name, found in group["figures"].items()}
            cells = [column.cell(means.get(name)) for name, column in columns.items()]
        rows.append([setting_name(group) or "all", runs, *cells])
        if any(each["margin"] for each in group["figures"].values()):
            rows.append(
                ["", "", *(each.margin(group["figures"].get(name)) for name, each in columns.items())]
            )
    return Table(["Mean of", "Runs", *figure_headings(currencies)], rows, left=1)


def differences_table(changes: list[Row], currencies: list[str]) -> Table:
    """Of differences, or of effects. It has money in the currencies in which something changed."""
    columns = {name: COLUMNS[name] for name in _COMPARED} | {
        name: column
        for name, column in _money_columns(currencies).items()
        if any(each["mean"] or each["margin"] for each in _estimates(changes, name))
    }
    rows = [
        [
            setting_name(change) if "params" in change else value_name(change["parameter"], change["value"]),
            value_name(change["parameter"], change["against"]),
            f"{change['pairs']:,}",
            *(column.difference(change["figures"].get(name)) for name, column in columns.items()),
        ]
        for change in changes
    ]
    first = "Difference of" if "params" in changes[0] else "Average effect of"
    return Table(
        [first, "Against", "Pairs", *(f"{each.heading}  " for each in columns.values())], rows, left=2
    )


def best_and_worst(groups: list[Row], most: int) -> list[Row]:
    """All of them in their order if they fit. Otherwise the two ends of their order by mean profit."""
    if len(groups) <= most:
        return groups
    known = [group for group in groups if "profit_points" in group["figures"]]
    ranked = sorted(known, key=lambda group: -group["mean"]["profit_points"]) or groups[:most]
    return ranked if len(ranked) <= most else ranked[: most - most // 3] + ranked[-(most // 3) :]


def selection_note(shown: list[Row], groups: list[Row]) -> str:
    if len(shown) == len(groups):
        return ""
    which = "the highest and lowest by mean profit" if "profit_points" in shown[0]["figures"] else "the first"
    return f"These are {len(shown):,} of {len(groups):,} settings: {which}. The JSON has them all."


def _money_columns(currencies: list[str]) -> dict[str, Column]:
    return {money_figure(currency): Column(profit_heading(currency), 2) for currency in currencies}


def _estimates(rows: list[Row], name: str) -> Iterable[Estimate]:
    return (row["figures"][name] for row in rows if name in row["figures"])
