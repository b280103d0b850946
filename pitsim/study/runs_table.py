"""A study's runs as flat tables of CSV, for pandas or a spreadsheet."""

import csv
import json
from collections.abc import Iterator
from typing import IO, Any

from exchange.text import not_a_formula
from pitsim.backtesting.scoring.cells import csv_cell

_LAST = {
    *("fees_money", "net_profit_money", "break_even_fee_money", "slippage_points", "markout_points"),
    *("max_drawdown_points", "peak_position", "parent", "leg_lots"),
}
"""These come after all the other columns, which programs may read by their places."""


def write_runs(runs: list[dict[str, Any]], file: IO[str]) -> None:
    """Each instrument's figures are left to a table of their own."""
    rows = [
        {"run": number} | {name: value for name, value in run.items() if name != "by_symbol"}
        for number, run in enumerate(runs)
    ]
    _write(rows, sorted(_columns(rows, "run"), key=lambda name: name.partition(".")[0] in _LAST), file)


def write_by_symbol(runs: list[dict[str, Any]], file: IO[str]) -> None:
    rows = [
        {"run": number, "symbol": symbol} | figures
        for number, run in enumerate(runs)
        for symbol, figures in run.get("by_symbol", {}).items()
    ]
    _write(rows, _columns(rows, "run", "symbol"), file)


def _columns(rows: list[dict[str, Any]], *first: str) -> list[str]:
    return list(dict.fromkeys(first) | {name: None for row in rows for name, _ in _flat(row)})


def _write(rows: list[dict[str, Any]], columns: list[str], file: IO[str]) -> None:
    writer = csv.DictWriter(file, columns)
    writer.writerow({name: not_a_formula(name) for name in columns})
    writer.writerows({name: _cell(value) for name, value in _flat(row)} for row in rows)


def _flat(run: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """An object gives a column for each of its keys, as in `params.lots`."""
    for name, value in run.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", each) for key, each in value.items())
        else:
            yield name, value


def _cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, dict | list) else csv_cell(value)
