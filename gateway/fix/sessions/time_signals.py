"""The market's time, told in TestReqIDs, which every engine passes through. `docs/backtesting.md` lists them."""

from typing import Final

from gateway.fix.wire.times import format_timestamp

CLOCK_QUESTION: Final = "-CLOCK"
DETAILS_REQUEST: Final = "-DETAILS-CLOCK"
WAKE: Final = "WAKE@"


def step_id(number: int, time_ns: int) -> str:
    return f"STEP-{number}@{_to_the_nanosecond(time_ns)}"


def clock_id(speed: float, time_ns: int) -> str:
    return f"CLOCK-{speed:g}@{_to_the_nanosecond(time_ns)}"


def _to_the_nanosecond(time_ns: int) -> str:
    return f"{format_timestamp(time_ns)}{time_ns % 1_000_000:06}"
