"""The pro rata policies share one procedure, and differ only in their weights.

Weights are worked out once. Lots are then given out in passes, to the heaviest order first, until none is
left.
"""

from fractions import Fraction

from exchange.allocation.policy import Priority
from exchange.allocation.trace import AllocationTrace


def share_by_weight(
    sizes: list[int],
    weights: list[int],
    lots: int,
    *,
    threshold: int,
    keep_ratio: bool,
    trace: AllocationTrace | None,
    unlisted_weight: int = 0,
) -> list[int]:
    """Run passes over the unfilled orders, heaviest first and then oldest, until no lot is left.

    With `keep_ratio` every pass divides by the first pass's total weight; without it, by the weight
    of the orders still unfilled.

    Every order that is visited gets a lot, so if there are `lots` orders or more, the heaviest take
    everything in one pass. The others may then be left out, and count only as `unlisted_weight`.
    """
    fills = [0] * len(sizes)
    unfilled = sorted(range(len(sizes)), key=weights.__getitem__, reverse=True)
    total, is_later_pass = sum(weights) + unlisted_weight, False
    while lots:
        if is_later_pass or 0 in sizes:
            unfilled = [n for n in unfilled if fills[n] < sizes[n]]
        if is_later_pass and not keep_ratio:
            total = sum([weights[n] for n in unfilled])
        available, is_later_pass = lots, True
        given = [0] * len(sizes) if trace else []
        for n in unfilled:
            share = min(max(weights[n] * available // total, threshold), sizes[n] - fills[n], lots)
            fills[n] += share
            lots -= share
            if trace:
                given[n] = share
            if not lots:
                break
        if trace:
            exact: list[Fraction | None] = [None] * len(sizes)
            for n in unfilled:
                exact[n] = Fraction(weights[n] * available, total)
            passes = sum(step.name.startswith("Pass") for step in trace.steps)
            rule = f"weight × {available:,} / {total:,}, rounded down, at least {threshold}, heaviest first"
            trace.note_rounded(f"Pass {passes + 1}", rule, given, exact)
    return fills


def share_plainly(sizes: list[int], lots: int) -> list[int]:
    """Aggregates share by size alone, rounded down. Leftover lots go one each, oldest first."""
    total = sum(sizes)
    fills = [size * lots // total for size in sizes]
    for place in range(lots - sum(fills)):
        fills[place] += 1
    return fills


def with_priority(description: str, priority: Priority | None) -> str:
    return f"{description}, collar {priority.collar}, cap {priority.cap}" if priority else description
