"""What the value of each tag must look like."""

import re
from functools import lru_cache
from typing import Final

from gateway.fix.spec.dictionary import Dictionary, dictionary, label
from gateway.fix.spec.violations import Reason, Violation
from gateway.fix.wire.message import MAX_SHAPES

_DATE: Final = r"[0-9]{4}+(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])"
_TIME: Final = r"(?:[01][0-9]|2[0-3]):[0-5][0-9]:(?:[0-5][0-9]|60)(?:\.(?:[0-9]{3}+){1,4}+|)"
_FORMATS: Final = {
    "boolean": (re.compile("[YN]"), "Y or N"),
    "char": (re.compile("[^\x01]"), "one character"),
    "count": (re.compile("[0-9]{1,18}+"), "a whole number of at most 18 digits, with no sign"),
    "date": (re.compile(_DATE), "YYYYMMDD"),
    "decimal": (
        re.compile(r"-?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)"),
        "digits with an optional point and minus",
    ),
    "int": (re.compile("-?+[0-9]{1,18}+"), "a whole number of at most 18 digits"),
    "time": (re.compile(_TIME), "HH:MM:SS"),
    "timestamp": (re.compile(f"{_DATE}-{_TIME}"), "YYYYMMDD-HH:MM:SS, with 0, 3, 6 or 9 digits of a second"),
}


def takes_any_count(pattern: re.Pattern[str]) -> bool:
    """Whether it matches all values of 1 to 18 digits."""
    return any(pattern is _FORMATS[kind][0] for kind in ("count", "decimal", "int"))


def value_violation(rules: Dictionary, tag: int, value: str) -> Violation:
    pattern, wanted = _FORMATS.get(rules.formats.get(tag, ""), (None, ""))
    if pattern and not pattern.fullmatch(value):
        return Violation(Reason.WRONG_FORMAT, tag, f"{label(tag)} must be {wanted}, not '{value[:40]}'")
    return Violation(
        Reason.VALUE_OUT_OF_RANGE,
        tag,
        f"'{value[:40]}' is not a value of {label(tag)} in {rules.begin_string}",
    )


@lru_cache(maxsize=MAX_SHAPES)
def check_for(begin_string: str, tag: int) -> re.Pattern[str] | None:
    rules = dictionary(begin_string)
    kind = rules.formats.get(tag, "")
    if tag not in rules.values:
        return _FORMATS[kind][0] if kind in _FORMATS else None
    one = f"(?:{'|'.join(map(re.escape, rules.values[tag].split()))})"
    return re.compile(
        f"{one}(?: {one})*" if kind == "words" else f"0{{0,9}}{one}" if kind in ("int", "count") else one
    )
