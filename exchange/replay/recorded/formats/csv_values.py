"""Prices and times in Databento's CSV, each of which is written in one of two ways."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Final

from exchange.replay.recorded.formats.mbo import NO_PRICE, NO_TIME
from exchange.replay.recorded.formats.records import PRICE_PLACES
from exchange.replay.recorded.formats.text_rows import UnsoundFileError, not_a
from exchange.replay.recorded.refusals import quoted

SURELY_RAW: Final = 100_000_000
"""No market's prices are this high."""
LIKELY_RAW: Final = 1_000_000
RAW_STEP: Final = 25
"""Every tick is a multiple of this many billionths."""

_NUMBER: Final = re.compile(r"([+-]?\d{1,19})(?:\.(\d{0,30}))?", re.ASCII)
_SMALL_FLOAT: Final = re.compile(r"-?\d(\.\d{1,8})?e-0\d", re.ASCII)
"""As pandas writes a price under 0.0001, with all of its digits."""
_TIME: Final = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:\.(\d{1,9}))? ?(Z|UTC|[+-]\d\d(?::?\d\d)?|)", re.ASCII
)
_DATE: Final = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_MISSING: Final = frozenset(["", "NaN", "nan", "NaT", "NA", "<NA>", "null", "NULL", "None"])


def are_raw(prices: Iterator[str]) -> bool:
    """Whether they are billionths. It reads only as far as it must, and raises ValueError if they could be either."""
    largest, looks_decimal, is_on_step = 0, False, True
    for text in prices:
        match = _NUMBER.fullmatch(_without_exponent(text))
        if match is None:
            looks_decimal = looks_decimal or text in _MISSING
            continue
        fraction, size = match[2] or "", abs(int(match[1]))
        if fraction.strip("0") or len(fraction) == PRICE_PLACES:
            return False
        if size >= SURELY_RAW:
            return True
        largest = max(largest, size)
        looks_decimal = looks_decimal or bool(fraction)
        is_on_step = is_on_step and size % RAW_STEP == 0
    if largest >= LIKELY_RAW and is_on_step:
        return True
    if largest < LIKELY_RAW and (looks_decimal or not is_on_step or not largest):
        return False
    raise ValueError(
        f"all are whole numbers, up to {largest}, so they could be prices or billionths. "
        f"Give the file as DBN, or with decimal prices such as {largest}.000000000."
    )


def price_of(text: str, is_raw: bool, column: str = "price") -> int:
    if text in _MISSING:
        return NO_PRICE
    match = _NUMBER.fullmatch(_without_exponent(text))
    if match is None:
        raise not_a("number", text, column)
    units, fraction = match[1], (match[2] or "").rstrip("0")
    if fraction if is_raw else match[2] is None and abs(int(units)) >= SURELY_RAW:
        earlier = "whole billionths" if is_raw else "decimals"
        raise UnsoundFileError(f"{column} is {quoted(text)}, but the earlier prices are {earlier}.")
    price = int(units if is_raw else units + fraction.ljust(PRICE_PLACES, "0"))
    if len(fraction) > PRICE_PLACES or abs(price) > NO_PRICE:
        raise ValueError(f"{column} is {quoted(text)}, which has more digits than a price can.")
    return price


def time_of(text: str, column: str) -> int:
    """A time with no zone is in UTC."""
    if len(text) <= 20 and text.isdigit() and text.isascii():
        return int(text)
    if text in _MISSING:
        return NO_TIME
    try:
        if len(text) == 30 and text[29] == "Z" and text[19] == "." and text[20:29].isdigit():
            return _second_ns(text[:19], "Z") + int(text[20:29])
        if match := _TIME.fullmatch(text):
            return _second_ns(match[1], match[3]) + int((match[2] or "").ljust(9, "0"))
        if is_bare_date(text):
            return _second_ns(text, "")
    except ValueError:
        pass
    raise not_a("count of nanoseconds or a time such as 2024-03-04T14:00:00.123456789Z", text, column)


def is_bare_date(text: str) -> bool:
    """pandas leaves the time out where a run of times with no zone are all at midnight, as a snapshot's are."""
    return _DATE.fullmatch(text) is not None


@lru_cache(maxsize=64)
def _second_ns(second: str, zone: str) -> int:
    moment = datetime.fromisoformat(second + zone.removesuffix("UTC"))
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()) * 1_000_000_000


def _without_exponent(text: str) -> str:
    return format(Decimal(text), "f") if _SMALL_FLOAT.fullmatch(text) else text
