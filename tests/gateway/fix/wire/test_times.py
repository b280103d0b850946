import random
from datetime import UTC, datetime, timedelta

from gateway.fix.wire.times import Formatter


def test_times_are_written_as_datetime_does_whatever_came_before():
    rng, formatter, ms = random.Random(1), Formatter("<", "/", ">"), 0
    for _ in range(3000):
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=ms)
        assert formatter.format(ms * 10**6 + 999_999) == f"<{moment:%Y%m%d/%H:%M:%S.%f}"[:-3] + ">"
        ms = abs(ms + rng.choice([0, 1, -1, 999, 60_000, -3_600_000, 86_400_000, -86_400_000, 10**9]))
