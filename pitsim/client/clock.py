"""The market's time, as far as a client can know it. `docs/backtesting.md` describes the signals that tell it."""

import asyncio
import re
import time
from datetime import UTC, datetime, timedelta
from functools import lru_cache

STEP = "STEP-"
WAKE = "WAKE@"
CLOCK_QUESTION = "-CLOCK"

_SIGNAL = re.compile(r"(?:STEP-\d+|CLOCK-([\d.e+-]+))@(\d{8}-[\d:]{8}\.\d{9})")
_EPOCH = NO_TIME = datetime(1970, 1, 1, tzinfo=UTC)
"""What a fill or a trade has if it was made by hand, without one."""


class MarketTimeLoop(asyncio.BaseEventLoop):
    """An event loop whose time is the market's. A client that finds itself on one takes its word."""

    def market_time_ns(self) -> int:
        raise NotImplementedError

    def sending_time_ns(self) -> int:
        raise NotImplementedError

    def next_timer_ns(self) -> int | None:
        raise NotImplementedError

    def new_id_prefix(self) -> str:
        raise NotImplementedError


class MarketClock:
    """Until a venue says otherwise, its market is taken to run on the real time."""

    def __init__(self) -> None:
        self._heard_ns: int | None = None
        self._heard_at_s = 0.0
        self._speed = 0.0

    def now(self) -> datetime:
        loop = asyncio._get_running_loop()
        return as_datetime(loop.market_time_ns() if isinstance(loop, MarketTimeLoop) else self._estimate_ns())

    def on_signal(self, test_request_id: str) -> None:
        if found := _SIGNAL.fullmatch(test_request_id):
            self._heard_ns, self._heard_at_s = parse_ns(found[2]), time.monotonic()
            self._speed = float(found[1] or 0)

    def time_of(self, text: str | None) -> datetime:
        """Of a message, by its timestamp if it has one that can be read. A clock that has been moved on is followed."""
        time_ns = parse_ns(text) if text else None
        if time_ns is None:
            return self.now()
        if self._heard_ns is not None and time_ns > self._estimate_ns():
            self._heard_ns, self._heard_at_s = time_ns, time.monotonic()
        return as_datetime(time_ns)

    def _estimate_ns(self) -> int:
        if self._heard_ns is None:
            return time.time_ns()
        return self._heard_ns + (
            int((time.monotonic() - self._heard_at_s) * self._speed * 1e9) if self._speed else 0
        )


def signalled_ns(test_request_id: str) -> int | None:
    found = _SIGNAL.fullmatch(test_request_id)
    return parse_ns(found[2]) if found else None


def wake_id(time_ns: int | None) -> str:
    return WAKE if time_ns is None else f"{WAKE}{timestamp(as_datetime(time_ns))}{time_ns % 10**6:06}"


def as_datetime(time_ns: int) -> datetime:
    """To the millisecond, which is as fine as FIX timestamps go in every version."""
    return _EPOCH + timedelta(0, 0, time_ns // 10**6 * 1000)


def timestamp(moment: datetime | None = None) -> str:
    if moment is None:
        loop = asyncio._get_running_loop()
        moment = as_datetime(loop.sending_time_ns() if isinstance(loop, MarketTimeLoop) else time.time_ns())
    return f"{moment.astimezone(UTC):%Y%m%d-%H:%M:%S.%f}"[:-3]


def parse_ns(text: str) -> int | None:
    seconds, fraction = _parse_s(text[:17]), text[18:27].ljust(9, "0")
    return seconds * 10**9 + int(fraction) if seconds is not None and fraction.isdecimal() else None


@lru_cache(maxsize=64)
def _parse_s(text: str) -> int | None:
    try:
        return int(datetime.fromisoformat(f"{text[:8]}T{text[9:].replace(':', '')}Z").timestamp())
    except ValueError:
        return None
