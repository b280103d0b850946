import random
from datetime import UTC, datetime, timedelta

from gateway.fix.wire.times import Formatter


def test_times_are_written_as_datetime_does_whatever_came_before():
    rng, formatter, ms = random.Random(1), Formatter("<", "/", ">"), 0
    for _ in range(3000):
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=ms)
        assert formatter.format(ms * 10**6 + 999_999) == f"<{moment:%Y%m%d/%H:%M:%S.%f}"[:-3] + ">"
        ms = abs(ms + rng.choice([0, 1, -1, 999, 60_000, -3_600_000, 86_400_000, -86_400_000, 10**9]))


def test_fine_times_and_plain_ones_share_a_formatter():
    formatter, noon_ns = Formatter(), 1_799_064_000 * 10**9
    times = [
        formatter.format(noon_ns + 1_002_999),
        formatter.format_finely(noon_ns + 86_401_001_002_999),
        formatter.format(noon_ns + 2_000_000),
    ]
    assert times == ["20270104-12:00:00.001", "20270105-12:00:01.001002", "20270104-12:00:00.002"]
