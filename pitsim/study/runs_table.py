"""A study's runs as one flat table of CSV, for pandas or a spreadsheet."""

import csv
import json
import re
from collections.abc import Iterator
from typing import IO, Any

from exchange.text import not_a_formula

_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def write_runs(runs: list[dict[str, Any]], file: IO[str]) -> None:
    columns = {"run": None} | {name: None for run in runs for name, _ in _flat(run)}
    writer = csv.DictWriter(file, list(columns))
    writer.writerow({name: not_a_formula(name) for name in columns})
    for number, run in enumerate(runs):
        writer.writerow({"run": number} | {name: _cell(value) for name, value in _flat(run)})


def _flat(run: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """An object gives a column for each of its keys, as in `params.lots`."""
    for name, value in run.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", each) for key, each in value.items())
        else:
            yield name, value


def _cell(value: object) -> object:
    if isinstance(value, dict | list):
        return json.dumps(value)
    return value if isinstance(value, str) and _NUMBER.fullmatch(value) else not_a_formula(value)
