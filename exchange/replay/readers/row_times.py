"""The times of a CSV file's rows. Where they can be read in two ways, the whole file must rule one out."""

import re
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Final

from exchange.replay.readers.spellings import Conventions, LookAhead, Numbers
from exchange.venue.clock import DAY_NS

DAY_FIRST: Final = "day first"
MONTH_FIRST: Final = "month first"
NUMBER: Final = "number"
DIGITS: Final = "digits of a time of day"
PADDED: Final = "digits of a time of day, with a leading zero"

_SPREADSHEET_DAYS: Final = range(36_526, 73_051)
"""The years 2000 to 2099, as a spreadsheet counts days."""

_EARLIEST_LIKELY_NS: Final = 6 * 3600 * 10**9
"""A file that starts at 10000 is not taken to start at one in the morning."""

_COMPACT_MOMENT: Final = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:\d{4}|\d{6}(?:[.,]\d{1,9}|\d{3})?)?")
_COMPACT_AFTER_DATE: Final = re.compile(r"(\d{8}|\d+([-/.])\w+\2\d+)[ T-](\d{5,6}(?:[.,]\d{1,9})?|\d{8,9})Z?")
_COMPACT_CLOCK: Final = re.compile(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d)(?:[.,](\d{1,9})|(\d{3}))?")
_COMPACT_MINUTE: Final = re.compile(r"([01]\d|2[0-3])([0-5]\d)")
_CLOCK: Final = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,12}))?)?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|gmt)?\s*(?:([+-])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)


class RowTimes:
    """Gives each time as the nanoseconds since the first. So 01/02 is ambiguous only once the date changes."""

    def __init__(
        self, numbers: Numbers, conventions: Conventions, look_ahead: LookAhead, in_seconds: bool
    ) -> None:
        self._numbers = numbers
        self._known = conventions
        self._look_ahead = look_ahead
        self._in_seconds = in_seconds
        self._kind = ""
        self._first: dict[str, int] = {}
        self._last: dict[str, int] = {}

    def read(self, text: str) -> int:
        readings, kind = self._readings(text)
        if self._kind and kind != self._kind:
            raise ValueError(f"'{text[:40]}' is {kind}, but the first row has {self._kind}")
        self._kind, self._first = kind, self._first or readings
        elapsed = {way: readings[way] - self._first[way] for way in self._still_possible(readings)}
        if not elapsed:
            raise ValueError(
                f"'{text[:40]}' is not written as the other times are. Write it as 2027-01-04 09:00:00"
            )
        in_order = {way: ns for way, ns in elapsed.items() if ns >= self._last.get(way, 0)}
        if not in_order:
            raise ValueError(
                f"'{text[:40]}' is earlier than the row before. Sort the rows by time, with dates if they pass midnight"
            )
        self._last, self._known.time_readings = in_order, frozenset(in_order)
        if len(set(in_order.values())) > 1:
            self._look_ahead(lambda: len(self._known.time_readings or ()) == 1)
        return self._choose(text, {way: in_order[way] for way in self._still_possible(in_order)})

    def _still_possible(self, readings: dict[str, int]) -> list[str]:
        return [
            way for way in readings if way in self._first and way in (self._known.time_readings or readings)
        ]

    def _choose(self, text: str, possible: dict[str, int]) -> int:
        if PADDED in possible:
            return possible[PADDED]
        if len(values := set(possible.values())) == 1:
            return values.pop()
        if NUMBER in possible:
            raise ValueError(
                f"'{text[:40]}' could be a number of seconds or a time of day. Write it as 09:59:59, "
                "or head the column `seconds`"
            )
        raise ValueError(f"'{text[:40]}' could have its day or its month first. Write dates as 2027-01-04")

    def _readings(self, text: str) -> tuple[dict[str, int], str]:
        """The nanoseconds by each way of reading it, and what kind of time it is."""
        if re.fullmatch(r"\d+:\d\d[.,]\d+", text):
            raise ValueError(f"'{text}' has lost its hour. Format the column as yyyy-mm-dd hh:mm:ss.000")
        if not self._in_seconds and self._kind != "a number":
            text = _spelled_out(text)
        clock = _CLOCK.search(text)
        if clock is None and not re.search(r"\d[/-]\d|\.\d+\.|[a-df-z]", text, re.IGNORECASE):
            return self._number_readings(text), "a number"
        day = text[: clock.start() if clock else None].strip(" T-,")
        time_ns = _time_of_day_ns(clock) if clock else 0
        if not day and clock:
            return {DIGITS: time_ns}, "a time of day"
        return {way: days * DAY_NS + time_ns for way, days in _days(day).items()}, "a date and time"

    def _number_readings(self, text: str) -> dict[str, int]:
        number = self._numbers.read(text, near=None if self._first else Decimal(0))
        if not self._first and not self._in_seconds and int(number) in _SPREADSHEET_DAYS and text[0] != "0":
            raise ValueError(
                f"'{text}' could be seconds or a spreadsheet's date. Format it as a date, or head the column `seconds`"
            )
        # A time since 1970 gives its unit away by its size.
        unit_ns = next((10**9 // 1000**n for n in (3, 2, 1) if number > 10**8 * 1000**n), 10**9)
        readings = {NUMBER: int(number * unit_ns)}
        clock = None if self._in_seconds else _CLOCK.search(_digits_as_clock(text) or "")
        if clock is None:
            return readings
        time_ns, is_padded = _time_of_day_ns(clock), text[0] == "0" and not text.startswith("000")
        if self._first or is_padded or (len(text) > 4 and time_ns >= _EARLIEST_LIKELY_NS):
            readings[DIGITS] = time_ns
        if self._first or (is_padded and len(text) > 4):
            readings[PADDED] = time_ns
        return readings


def _digits_as_clock(text: str) -> str | None:
    """095959 as 09:59:59. It may have lost its leading zero, have a fraction of a second, or have no seconds."""
    if found := _COMPACT_CLOCK.fullmatch(text):
        return f"{found[1]}:{found[2]}:{found[3]}.{found[4] or found[5] or 0}"
    return f"{text[:2]}:{text[2:]}" if _COMPACT_MINUTE.fullmatch(text) else None


def _spelled_out(text: str) -> str:
    """20270104090000 as 2027-01-04 09:00:00, and likewise any date that is followed by bare digits."""
    if found := _COMPACT_AFTER_DATE.fullmatch(text):
        return f"{found[1]} {clock}" if (clock := _digits_as_clock(found[3])) else text
    if found := _COMPACT_MOMENT.fullmatch(text):
        try:
            return f"{datetime.strptime(found[1], '%Y%m%d'):%Y-%m-%d} {_digits_as_clock(text[8:] or '0000') or text}"
        except ValueError:
            return text
    return text


def _time_of_day_ns(clock: re.Match[str]) -> int:
    hours, minutes, seconds = (int(part or 0) for part in clock.group(1, 2, 3))
    if hours > (12 if clock[5] else 23) or minutes > 59 or seconds > 60:
        raise ValueError(f"'{clock[0]}' is not a time of day")
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5].lower() == "p")
    if clock[6]:
        minutes -= int(f"{clock[6]}1") * (60 * int(clock[7]) + int(clock[8] or 0))
    return (3600 * hours + 60 * minutes + seconds) * 10**9 + int((clock[4] or "").ljust(9, "0")[:9])


@lru_cache(maxsize=16)
def _days(text: str) -> dict[str, int]:
    """By each order of day and month that the text can have."""
    from dateutil import parser

    try:
        if ":" in text:
            raise ValueError
        if re.match(r"\d{4}", text):
            return dict.fromkeys((DAY_FIRST, MONTH_FIRST), parser.parse(text, yearfirst=True).toordinal())
        found = {way: parser.parse(text, dayfirst=way == DAY_FIRST) for way in (DAY_FIRST, MONTH_FIRST)}
    except (ValueError, OverflowError):
        raise ValueError(
            f"'{text[:40]}' is not a date or time. Write it as 2027-01-04 09:00:00.000"
        ) from None
    # The parser turns to the other order, without a word, where the one that it was asked for cannot be.
    if numbers := re.fullmatch(r"(\d\d?)[-/. ](\d\d?)[-/. ]\d+", text):
        found = {
            way: day for way, day in found.items() if day.day == int(numbers[1 + (way == MONTH_FIRST)])
        } or found
    return {way: date.toordinal(day) for way, day in found.items()}
