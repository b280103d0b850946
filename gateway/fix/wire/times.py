"""FIX timestamps."""

from datetime import UTC, datetime
from functools import lru_cache
from time import gmtime, strftime
from typing import Final

from exchange.venue.clock import Clock

TOLERANCE_S: Final = 120
_DAY_S: Final = 86_400
_PAIRS: Final = [f"{number:02}" for number in range(60)]
_DIGITS: Final = [f"{number:03}" for number in range(1000)]


class Formatter:
    """Writes times to the millisecond, the finest that every version allows. It remembers the last."""

    def __init__(self, before: str = "", between: str = "-", after: str = "") -> None:
        """The texts go round the date and the time."""
        self._before, self._between, self._after = before, between, after
        self._s, self._ms = -_DAY_S, -1000 * _DAY_S
        self._date = self._second = self._text = ""

    def format(self, time_ns: int) -> str:
        ms = time_ns // 1_000_000
        if ms != self._ms:
            if ms // 1000 != self._s:
                self._enter(ms // 1000)
            self._ms, self._text = ms, f"{self._second}{_DIGITS[ms % 1000]}{self._after}"
        return self._text

    def format_finely(self, time_ns: int) -> str:
        """It writes the time to the microsecond."""
        time_s, us = time_ns // 1_000_000_000, time_ns // 1000 % 1_000_000
        if time_s != self._s:
            self._enter(time_s)
        return f"{self._second}{_DIGITS[us // 1000]}{_DIGITS[us % 1000]}{self._after}"

    def _enter(self, time_s: int) -> None:
        if time_s // _DAY_S != self._s // _DAY_S:
            self._date = self._before + strftime("%Y%m%d", gmtime(time_s)) + self._between
        at_s, self._s = time_s % _DAY_S, time_s
        self._second = f"{self._date}{_PAIRS[at_s // 3600]}:{_PAIRS[at_s // 60 % 60]}:{_PAIRS[at_s % 60]}."


_FORMATTER: Final = Formatter()
_SENDING_TIME: Final = Formatter()


def is_near(clock: Clock, timestamp_s: int) -> bool:
    return -TOLERANCE_S <= timestamp_s - clock.wall_ns // 1_000_000_000 < TOLERANCE_S


def sending_time(clock: Clock) -> str:
    return _SENDING_TIME.format(clock.wall_ns)


def format_timestamp(time_ns: int) -> str:
    return _FORMATTER.format(time_ns)


def timestamp_s(text: str) -> int | None:
    """Whole seconds since 1970, or None if there is no such time."""
    return _parse_s(text[:17])


def timestamp_ns(text: str) -> int | None:
    whole_s, fraction = timestamp_s(text), text[18:27].ljust(9, "0")
    return whole_s * 10**9 + int(fraction) if whole_s is not None and fraction.isdecimal() else None


@lru_cache(maxsize=256)
def _parse_s(text: str) -> int | None:
    try:
        midnight = datetime(int(text[:4]), int(text[4:6]), int(text[6:8]), tzinfo=UTC)
        return int(midnight.timestamp()) + 3600 * int(text[9:11]) + 60 * int(text[12:14]) + int(text[15:17])
    except ValueError:
        return None
