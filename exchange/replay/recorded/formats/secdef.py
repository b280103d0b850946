"""Reads CME's secdef.dat, which has one FIX SecurityDefinition on each line, in today's layout or the one before it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from typing import Final

from exchange.replay.readers.input_file import DamageError, InputFile, read_some
from exchange.replay.recorded.definitions import DefinedLeg, Definition
from exchange.replay.recorded.refusals import damaged, quoted, refusal

MAX_LINE_BYTES: Final = 1 << 16
_START: Final = re.compile(rb"(?:^|[\x01|\n]|\xef\xbb\xbf)35=d[\x01|]")
_NUMBER: Final = re.compile(r"[+-]?\d{1,20}(\.\d{1,20})?", re.ASCII)
_LAST_TRADE: Final = "7"
_IN_CENTS: Final = ("BU", "LBS")

SYMBOL, OLD_SYMBOL, SECURITY_ID, PRODUCT, OLD_PRODUCT = "55", "107", "48", "6937", "1151"
SECURITY_TYPE, CFI_CODE, SUBTYPE, ACTION, ALGORITHM = "167", "461", "762", "980", "1142"
TICK, DISPLAY_FACTOR, TICK_VALUE, SIZE, UNIT = "969", "9787", "1146", "1147", "996"
CURRENCY, SETTLEMENT, UPDATED, SENT, FEED_TYPE = "15", "1150", "779", "52", "1022"
EVENT_TYPE, EVENT_DATE, EVENT_TIME, LEG_ID, LEG_RATIO, LEG_SIDE = "865", "866", "1145", "602", "623", "624"

Fields = dict[str, list[str]]


def is_secdef(file: InputFile) -> bool:
    return _START.search(file.start(4096)) is not None


def secdefs_in(file: InputFile) -> Iterator[Definition]:
    for number, line in _lines(file):
        fields: Fields = {}
        for field in line.split("\x01" if "\x01" in line else "|"):
            tag, _, value = field.partition("=")
            fields.setdefault(tag.strip(), []).append(value.strip())
        try:
            if fields.get("35") != ["d"] or SECURITY_ID not in fields or SYMBOL not in fields:
                raise ValueError("is not a security definition, with 35=d, a Symbol and a SecurityID.")
            if fields.get(ACTION) != ["D"]:
                yield _definition(fields)
        except ValueError as error:
            raise refusal(file, f"line {number:,}", str(error)) from None


def _lines(file: InputFile) -> Iterator[tuple[int, str]]:
    rest, number = b"", 0
    with file.open() as (data, _):
        while True:
            try:
                piece = read_some(data, MAX_LINE_BYTES)
            except DamageError as error:
                raise damaged(file, str(error), "line", number) from None
            *lines, rest = (rest + (piece or b"\n")).split(b"\n")
            for line in lines:
                number += 1
                if text := line.decode("utf-8-sig", "replace").strip():
                    data.found(1)
                    yield number, text
            if len(rest) > MAX_LINE_BYTES:
                raise refusal(file, f"line {number + 1:,}", f"is over {MAX_LINE_BYTES:,} bytes long.")
            if not piece:
                return


def _definition(fields: Fields) -> Definition:
    first = {tag: values[0] for tag, values in fields.items()}
    is_old, is_future = PRODUCT not in first, first.get(SECURITY_TYPE, first.get(CFI_CODE, ""))[:1] == "F"
    factor = _number(first, DISPLAY_FACTOR) or Decimal(1)
    tick, settlement = (
        None if (raw := _number(first, tag)) is None else raw * factor for tag in (TICK, SETTLEMENT)
    )
    point_value, is_assumed = _point_value(first, tick)
    return Definition(
        symbol=first.get(OLD_SYMBOL, first[SYMBOL]) if is_old else first[SYMBOL],
        security_id=first[SECURITY_ID],
        product=first.get(OLD_PRODUCT if is_old else PRODUCT, ""),
        kind="option" if not is_future else "strategy" if LEG_ID in first else "future",
        tick_size=tick,
        point_value=point_value,
        currency=first.get(CURRENCY, ""),
        expiry_ns=_expiry_ns(fields),
        reference_price=settlement,
        algorithm=first.get(ALGORITHM, ""),
        strategy_type=first.get(SUBTYPE, ""),
        legs=_legs(fields),
        is_implied="GBI" in fields[FEED_TYPE] if FEED_TYPE in fields else None,
        time_ns=_time_ns(sent) if (sent := first.get(UPDATED) or first.get(SENT)) else None,
        is_point_value_assumed=is_assumed,
    )


def _point_value(first: dict[str, str], tick: Decimal | None) -> tuple[Decimal | None, bool]:
    """The value of a tick is believed only if the contract's size bears it out, since the grains give 1 for 12.50.

    Otherwise the size decides, and prices for a bushel or a pound are taken to be in cents.
    """
    tick_value, size, unit = _number(first, TICK_VALUE), _number(first, SIZE), first.get(UNIT)
    stated = tick_value / tick if tick_value and tick else None
    if stated and (not size or stated in (size, size / 100) or unit == first.get(CURRENCY)):
        return stated, False
    return (size / 100 if unit in _IN_CENTS else size, True) if size else (None, False)


def _legs(fields: Fields) -> tuple[DefinedLeg, ...]:
    ids, ratios, sides = (fields.get(tag, []) for tag in (LEG_ID, LEG_RATIO, LEG_SIDE))
    if not len(ids) == len(ratios) == len(sides) or not set(sides) <= {"1", "2"}:
        raise ValueError("has a leg without its SecurityID, its ratio or its side.")
    lots = [int(_number({LEG_RATIO: ratio}, LEG_RATIO) or 0) for ratio in ratios]
    return tuple(
        DefinedLeg(leg, "", n if side == "1" else -n) for leg, n, side in zip(ids, lots, sides, strict=True)
    )


def _expiry_ns(fields: Fields) -> int | None:
    """The older layout gives an event's date apart from its time, and leaves out the time's leading zeros."""
    kinds, times, dates = (fields.get(tag, []) for tag in (EVENT_TYPE, EVENT_TIME, EVENT_DATE))
    if _LAST_TRADE not in kinds:
        return None
    if len(times) != len(kinds) or len(dates) not in (0, len(kinds)):
        raise ValueError("has an event without its time.")
    place = kinds.index(_LAST_TRADE)
    return _time_ns(dates[place] + times[place].zfill(9) if dates else times[place])


def _time_ns(text: str) -> int:
    """It is in UTC, and is cut to the second."""
    if len(digits := re.sub(r"[-:.]", "", text)) >= 14:
        with suppress(ValueError):
            return int(datetime.strptime(digits[:14], "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()) * 10**9
    raise ValueError(f"has the time {quoted(text)}, which cannot be read.")


def _number(first: dict[str, str], tag: str) -> Decimal | None:
    if (text := first.get(tag)) and not _NUMBER.fullmatch(text):
        raise ValueError(f"has {quoted(text)} in tag {tag}, which is not a number.")
    return Decimal(text) if text else None
