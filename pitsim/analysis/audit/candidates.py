"""The policies worth trying on some levels, before any priority order."""

from collections import Counter
from functools import lru_cache
from typing import Final

from exchange.allocation import Policy
from exchange.allocation.cme import Cme
from exchange.allocation.eurex import Eurex
from exchange.allocation.fifo import Fifo
from exchange.allocation.pro_rata import ProRata
from exchange.allocation.time_pro_rata import TimeProRata
from pitsim.analysis.audit.part_filled_levels import PartFilledLevel
from pitsim.analysis.audit.settings import complexity

SMALL_THRESHOLDS: Final = 10
VALUES_FROM_DATA: Final = 3


def candidates(part_filled_levels: list[PartFilledLevel]) -> list[Policy]:
    """Simplest first."""
    return _listed(_thresholds(part_filled_levels), _minimums(part_filled_levels))


def family(policy: Policy) -> str:
    return policy.describe() if isinstance(policy, Eurex) else policy.name


def is_fifo_again(policy: Policy) -> bool:
    return isinstance(policy, Cme) and policy.fifo_percent == 100


@lru_cache(maxsize=16)
def _listed(thresholds: tuple[int, ...], minimums: tuple[int, ...]) -> list[Policy]:
    policies: list[Policy] = [Fifo(), Eurex("pro_rata"), Eurex("time_pro_rata"), TimeProRata("rank")]
    policies += [TimeProRata(k) for k in range(1, 17)]
    policies += [ProRata(threshold) for threshold in thresholds]
    policies += [
        Cme(minimum, None, percent, levelling)
        for minimum in minimums
        for percent in range(100)
        for levelling in (False, True)
    ]
    return sorted(policies, key=complexity)


def _thresholds(part_filled_levels: list[PartFilledLevel]) -> tuple[int, ...]:
    """Small shares are raised to the threshold, so it is a common fill."""
    fills = Counter(
        [
            got
            for each in part_filled_levels
            for got, size in zip(each.fills, each.queue.sizes, strict=True)
            if SMALL_THRESHOLDS < got < size
        ]
    )
    common = [lots for lots, _ in fills.most_common(VALUES_FROM_DATA)]
    return tuple(sorted({*range(1, SMALL_THRESHOLDS + 1), *common}))


def _minimums(part_filled_levels: list[PartFilledLevel]) -> tuple[int, ...]:
    """Behind an order that is not full, no fill is by FIFO. So one of more than a lot is at least the minimum."""
    shares: set[int] = set()
    for each in part_filled_levels:
        unfilled = [place for place, size in enumerate(each.queue.sizes) if each.fills[place] < size]
        shares.update(each.fills[unfilled[0] + 1 :])
    return tuple(sorted({1, 2, *sorted(shares - {0, 1})[:VALUES_FROM_DATA]}))
