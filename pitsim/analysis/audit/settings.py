"""A policy's whole-number settings, by the names that a command line gives them."""

from dataclasses import replace
from typing import Any, Final

from exchange.allocation import Policy, Priority
from exchange.allocation.cme import Cme, Top
from exchange.allocation.pro_rata import ProRata
from exchange.allocation.time_pro_rata import TimeProRata
from exchange.config.policies import VARIANT_KEYS, changed_settings
from exchange.limits import MAX_LOTS

BOUNDS: Final = {
    "threshold": (1, MAX_LOTS),
    "minimum": (1, MAX_LOTS),
    "fifo_percent": (0, 100),
    "time_weight": (1, 16),
    "priority.collar": (0, MAX_LOTS),
    "priority.cap": (1, MAX_LOTS),
    "top.min": (1, MAX_LOTS),
    "top.max": (1, MAX_LOTS),
}
_SIMPLEST_FIRST: Final = ("fifo", "pro_rata", "time_pro_rata", "eurex", "cme")
_POWERS_OF_TEN: Final[list[int]] = [10**k for k in range(10)]
_ROUND_STEPS: Final[list[int]] = sorted({n * 10**k for n in (1, 5, 25) for k in range(9)}, reverse=True)


def numbers_of(policy: Policy) -> dict[str, int]:
    """A top order with no `max` has the largest there is."""
    numbers = {}
    for name in BOUNDS:
        outer, _, inner = name.partition(".")
        value = getattr(policy, outer, None)
        if inner and value is not None:
            value = MAX_LOTS if getattr(value, inner) is None else getattr(value, inner)
        if isinstance(value, int):
            numbers[name] = value
    return numbers


def with_number(policy: Policy, name: str, number: int) -> Policy:
    outer, _, inner = name.partition(".")
    value: Any = None if name == "top.max" and number == MAX_LOTS else number
    if inner:
        value = replace(getattr(policy, outer), **{inner: value})
    return replace(policy, **{outer: value})


def with_priority(policy: Policy, collar: int, cap: int) -> Policy:
    if isinstance(policy, Cme):
        return replace(policy, top=Top(collar + 1, None if cap == MAX_LOTS else cap))
    assert isinstance(policy, ProRata | TimeProRata)
    return replace(policy, priority=Priority(collar, cap))


def roundest(name: str, low: int, high: int) -> int:
    """Best of all is the value at which a setting does nothing."""
    if name == "top.max" and high == MAX_LOTS:
        return high
    if low == BOUNDS[name][0] and name not in ("priority.cap", "top.max"):
        return low
    multiples = [-(-low // step) * step for step in _ROUND_STEPS]
    return next(n for n in [*_POWERS_OF_TEN, *multiples] if low <= n <= high)


def complexity(policy: Policy) -> tuple[int, int, int]:
    """How many settings it needs, then its algorithm, then how far its numbers are from round."""
    numbers = numbers_of(policy)
    odd = sum([len(str(number).rstrip("0")) + bool(number % 5) for number in numbers.values()])
    settings = [name for name in changed_settings(policy) if name not in VARIANT_KEYS]
    return len(settings), _SIMPLEST_FIRST.index(policy.name), odd
