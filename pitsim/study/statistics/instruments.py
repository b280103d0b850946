"""A setting's means for each instrument that it traded."""

from decimal import Decimal

from pitsim.study.statistics.estimates import estimate
from pitsim.study.statistics.groups import Group, Row, Trial, figures_of

_ADDED_UP = ("volume", "profit_", "net_profit_")
"""In a run that did not trade an instrument, these figures are nought. The others are missing."""
_AVERAGED = ("slippage_ticks", "markout_1s_ticks", "markout_10s_ticks", "markout_60s_ticks")


def by_symbol(group: Group) -> Row:
    traded: dict[str, dict[Trial, Row]] = {}
    for trial, run in group.good.items():
        for symbol, row in run.get("by_symbol", {}).items():
            traded.setdefault(symbol, {})[trial] = row
    return {symbol: _means(group, rows) for symbol, rows in traded.items()}


def _means(group: Group, rows: dict[Trial, Row]) -> Row:
    figures: dict[str, dict[Trial, Decimal]] = {}
    for trial, row in rows.items():
        for name, value in (figures_of(row) | {"volume": Decimal(row["volume"])}).items():
            if value is not None and name.startswith(_ADDED_UP + _AVERAGED):
                figures.setdefault(name, {})[trial] = value
    noughts = {trial: Decimal() for trial in group.good if trial not in rows}
    return {
        "tick_size": next(iter(rows.values()))["tick_size"],
        "figures": {
            name: estimate(group.samples(values | noughts if name.startswith(_ADDED_UP) else values))
            for name, values in figures.items()
            if "_money_" not in name or any(values.values())
        },
    }
