"""The times of LOBSTER's messages: seconds after New York's midnight, or what pandas makes of those."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Final
from zoneinfo import ZoneInfo

from exchange.replay.recorded.formats.csv_values import time_of
from exchange.replay.recorded.formats.text_rows import UnsoundFileError, not_a
from exchange.replay.recorded.refusals import quoted
from exchange.venue.clock import DAY_NS

_NEW_YORK: Final = "America/New_York"
_SECOND_NS: Final = 1_000_000_000
_CLOCK: Final = re.compile(
    r"(?:0 days |(\d{4}-\d\d-\d\d)[T ])?(\d\d?):([0-5]\d):([0-5]\d)(?:[.,](\d{1,9}))? ?(Z|UTC|[+-]\d\d:?\d\d)?",
    re.ASCII,
)
_NO_DAY: Final = "1970-01-01"
"""pandas gives this date to seconds that it turns into times with no origin."""


def midnight_after_ns(time_ns: int) -> int:
    """The end of the day in New York."""
    return midnight_ns(
        datetime.fromtimestamp(time_ns // _SECOND_NS, ZoneInfo(_NEW_YORK)).date() + timedelta(days=1)
    )


def midnight_ns(day: date) -> int:
    noon = datetime(day.year, day.month, day.day, 12, tzinfo=ZoneInfo(_NEW_YORK))
    return (int(noon.timestamp()) - 12 * 3600) * _SECOND_NS


def day_of(text: str) -> date | None:
    """The date in New York, if the cell is a date, or a time that has one."""
    day, clock = None, _CLOCK.fullmatch(text)
    with suppress(ValueError, OverflowError):
        if clock and clock[1] and clock[6] and clock[1] != _NO_DAY:
            day = datetime.fromtimestamp(time_of(text, "") // _SECOND_NS, ZoneInfo(_NEW_YORK)).date()
        elif text[4:5] == "-":
            day = date.fromisoformat(text[:10])
    return day if day and 1970 < day.year < 2100 else None


def doubts_about(times: list[str]) -> list[str]:
    """What may have been lost in turning a file's first times into times of day."""
    clocks = [clock for text in times if (clock := _CLOCK.fullmatch(text))]
    doubts = []
    if clocks and not clocks[0][6] and int(clocks[0][2]) >= 13:
        doubts.append("Its times have no zone, and are taken to be New York's.")
    if clocks and all(len(clock[5] or "") < 9 for clock in clocks):
        doubts.append(
            "Its times have no nanoseconds, so aggressors that came close together may be taken for one."
        )
    return doubts


def after_midnight_ns(text: str, day: str, start_ns: int) -> int:
    """Digits beyond the ninth are what a float left, and are rounded away. `start_ns` is the day's midnight."""
    seconds, _, fraction = text.replace(",", ".").partition(".")
    digits = seconds + fraction.ljust(10, "0")
    if 0 < len(seconds) <= 5 and digits.isdigit() and digits.isascii():
        time_ns = (int(digits[: len(seconds) + 10]) + 5) // 10
        if time_ns <= DAY_NS:
            return time_ns
    elif (clock := _CLOCK.fullmatch(text)) and int(clock[2]) < 24:
        if clock[6] and clock[1] != _NO_DAY:
            time_ns = time_of(text, "the time") - start_ns
        else:
            time_ns = (int(clock[2]) * 3600 + int(clock[3]) * 60 + int(clock[4])) * _SECOND_NS
            time_ns += int((clock[5] or "").ljust(9, "0"))
        if 0 <= time_ns <= DAY_NS and (clock[6] or clock[1] in (None, day, _NO_DAY)):
            return time_ns
        raise UnsoundFileError(f"the time {quoted(text)} is not on {day}. Give each day a file of its own.")
    if re.search(r"\d[-/]\w", text):
        raise not_a("time such as 2012-06-21 09:30:00.123456789", text, "the time")
    raise not_a("count of seconds after midnight", text, "the time")
