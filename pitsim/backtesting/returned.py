"""The numbers that an algorithm returns are figures too. Each is named by its path, as in `result.hedges.lots`."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from itertools import islice

from pitsim.backtesting.algorithm import as_json

RESULT = "result"
NESTED = "result_nested"
MAX_RETURNED = 200
MAX_DEPTH = 20
MAX_SIZE = Decimal("1e100")
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?(E[+-][0-9]{1,3})?")


def numbers_in(result: object, decimals: Collection[str] = ()) -> Iterator[tuple[str, Decimal]]:
    """The result is as JSON has it, so text counts only under the names in `decimals`."""
    for name, value in _leaves(result, RESULT, 0):
        is_number = type(value) in (int, float) or (name in decimals and _DECIMAL.fullmatch(str(value)))
        if is_number and (number := Decimal(str(value))).is_finite() and number.copy_abs() < MAX_SIZE:
            yield name, number


def decimals_in(returned: object) -> list[str]:
    """Name the numbers that JSON turns into text. Prices and profits are among them."""
    as_text, as_numbers = (_leaves(as_json(returned, write), RESULT, 0) for write in (str, lambda _: 0))
    changed = (name for (name, text), (_, number) in zip(as_text, as_numbers, strict=True) if text != number)
    return list(islice(changed, MAX_RETURNED + 1))


def new_names(results: Iterable[object]) -> dict[str, str]:
    """In a study, a key at the top has no quotes, as in runs.csv. A path that would read the same gives way to it."""
    keys = {key for each in results if isinstance(each, dict) for key in each if _part(key) != key}
    paths = {f"{RESULT}.{key}": f"{NESTED}.{key}" for key in keys}
    return paths | {f"{RESULT}.{_part(key)}": f"{RESULT}.{key}" for key in keys}


def values_in(result: object, renamed: dict[str, str]) -> dict[str, object]:
    return {renamed.get(name, name): value for name, value in _leaves(result, RESULT, 0)}


def is_returned(figure: str) -> bool:
    return figure.partition(".")[0] in (RESULT, NESTED)


def _part(key: str) -> str:
    """A key is quoted if it could be taken for a path."""
    return json.dumps(key, ensure_ascii=False) if "." in key or '"' in key else key


def _leaves(value: object, name: str, depth: int) -> Iterator[tuple[str, object]]:
    if not isinstance(value, dict):
        yield name, value
    elif depth < MAX_DEPTH:
        for key, inner in value.items():
            yield from _leaves(inner, f"{name}.{_part(key)}", depth + 1)
