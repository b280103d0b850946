"""Axes with round ticks."""

from collections.abc import Iterable
from math import ceil, floor, log10

MAX_STEPS = 5
ROOM = 0.04
"""The part of the values' range that is left clear beyond them."""
_TIME_UNITS = (("days", 86_400, 4), ("hours", 3600, 3), ("minutes", 60, 4), ("seconds", 1, 0))
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60)


class Axis:
    def __init__(self, low: float, high: float, step: float) -> None:
        self.low, self.high = low, high
        self.ticks = [n * step for n in range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)]
        self._step = step

    def percent(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def label(self, tick: float) -> str:
        if not tick:
            return "0"
        for suffix, size in (("B", 10**9), ("M", 10**6), ("k", 10**3)):
            if self._step >= size / 2:
                return f"{tick / size:,g}{suffix}"
        return f"{tick:.2g}" if self._step < 1e-4 else f"{tick:,.{max(-floor(log10(self._step) + 1e-9), 0)}f}"

    def across(self) -> str:
        spans = "".join(f'<span style="left:{self.percent(t):g}%">{self.label(t)}</span>' for t in self.ticks)
        return f'<div class="axis x">{spans}</div>'

    def upward(self) -> str:
        spans = "".join(
            f'<span style="top:{100 - self.percent(t):g}%">{self.label(t)}</span>' for t in self.ticks
        )
        width = max(len(self.label(tick)) for tick in self.ticks) + 1
        return f'<div class="axis y" style="width:{width}ch">{spans}</div>'


def value_axis(values: Iterable[float], least_step: float = 0) -> Axis:
    """It always holds zero and another tick."""
    known = [0.0, *values]
    low, high = min(known), max(known)
    if low == high:
        return Axis(-1, 1, 1)
    step, room = max(_round_step((high - low) / MAX_STEPS), least_step), (high - low) * ROOM
    axis = Axis(low - room * (low < 0), high + room * (high > 0), step)
    return axis if len(axis.ticks) > 1 else Axis(floor(low / step) * step, ceil(high / step) * step, step)


def time_axis(seconds: float) -> tuple[Axis, str, int]:
    """With the name of its unit, and the seconds in that."""
    name, size = next((name, size) for name, size, least in _TIME_UNITS if seconds >= least * size)
    length = seconds / size
    fitting = [step for step in _CLOCK_STEPS if length / step <= MAX_STEPS + 1]
    return (
        Axis(0, length, fitting[0] if fitting and length > 3 else _round_step(length / MAX_STEPS)),
        name,
        size,
    )


def _round_step(least: float) -> float:
    power: float = 10.0 ** floor(log10(least))
    return next(power * each for each in (1, 2, 5, 10) if power * each >= least * (1 - 1e-9))
