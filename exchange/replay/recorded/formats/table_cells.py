"""Typed values and nested records as the cells that Databento's CSV would have."""

from decimal import Decimal
from typing import Any, Final

from exchange.replay.recorded.formats.csv_values import SURELY_RAW

_EXACT_IN_A_FLOAT: Final = 1 << 53


def cell_of(value: object) -> str:
    if type(value) is str:
        return value
    if type(value) is float:
        if abs(value) < SURELY_RAW:
            return f"{value:.9f}"
        if value != value:
            return ""
        # A larger one may have lost digits, which its reader sees from the way that it is written.
        return str(int(value)) if value.is_integer() and abs(value) < _EXACT_IN_A_FLOAT else repr(value)
    if value is None:
        return ""
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """The header's fields join the others, and each level's are numbered."""
    if type(record.get("hd")) is dict:
        record.update(record.pop("hd"))
    if type(record.get("levels")) is list:
        for depth, level in enumerate(record.pop("levels")):
            for name, value in level.items() if type(level) is dict else ():
                record[f"{name}_{depth:02}"] = value
    return record


def column_names(names: list[str]) -> list[str]:
    """pandas' json_normalize leaves a prefix on the header's fields."""
    return [name.removeprefix("hd.") for name in names]
