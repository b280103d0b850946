"""The market's time, told in TestReqIDs, which every engine passes through untouched.

| TestReqID | In | Means |
|---|---|---|
| `STEP-7@20270104-09:00:00.000000000` | our TestRequest | The market stands at this time until you answer |
| `WAKE@20270104-09:00:30.000000000` | a client's Heartbeat | Give me a step at this time. `WAKE@` takes it back |
| anything that ends in `-CLOCK` | a client's TestRequest | Tell me the time, before you answer |
| `CLOCK-60@20270104-09:00:00.000000000` | our TestRequest | It is this time, and the clock has this speed |
"""

from typing import Final

from gateway.fix.times import format_timestamp

CLOCK_QUESTION: Final = "-CLOCK"
WAKE: Final = "WAKE@"


def step_id(number: int, time_ns: int) -> str:
    return f"STEP-{number}@{_to_the_nanosecond(time_ns)}"


def clock_id(speed: float, time_ns: int) -> str:
    return f"CLOCK-{speed:g}@{_to_the_nanosecond(time_ns)}"


def _to_the_nanosecond(time_ns: int) -> str:
    return f"{format_timestamp(time_ns)}{time_ns % 1_000_000:06}"
