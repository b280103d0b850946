"""Time pro rata, as in LIFFE's London Notices 2908 (2007) and 3714 (2013)."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from annotated_types import Interval

from exchange.allocation.passes import share_by_weight, share_plainly, with_priority
from exchange.allocation.policy import Policy, Priority
from exchange.allocation.working import Working


def weights_by_rank(sizes: list[int]) -> list[int]:
    """Notice 2908: order n of N weighs v × (N − n + 1)."""
    count = len(sizes)
    return [v * (count - n + 1) for n, v in enumerate(sizes, start=1)]


def weights_by_volume_ahead(sizes: list[int], k: int) -> list[int]:
    """Notice 3714: (TV − VP)^k − (TV − VP − v)^k, with TV the total volume and VP the volume preceding."""
    tv, vp = sum(sizes), 0
    weights = []
    for v in sizes:
        weights.append((tv - vp) ** k - (tv - vp - v) ** k)
        vp += v
    return weights


@dataclass(frozen=True)
class TimeProRata(Policy):
    name: ClassVar[str] = "time_pro_rata"
    allows_priority: ClassVar[bool] = True

    time_weight: Annotated[int, Interval(ge=1, le=16)] | Literal["rank"] = 2
    priority: Priority | None = None

    def describe(self) -> str:
        weight = "by rank" if self.time_weight == "rank" else f"k={self.time_weight}"
        return with_priority(f"time pro rata {weight}", self.priority)

    def priority_rule(self) -> Priority | None:
        return self.priority

    def share(self, sizes: list[int], lots: int, working: Working | None) -> list[int]:
        k = self.time_weight
        weights = weights_by_rank(sizes) if k == "rank" else weights_by_volume_ahead(sizes, k)
        if working:
            working.weights = weights
            working.weight_rule = "v × (N − n + 1)" if k == "rank" else f"(TV − VP)^{k} − (TV − VP − v)^{k}"
        return share_by_weight(sizes, weights, lots, 1, keep_ratio=False, working=working)

    def share_aggregates(self, sizes: list[int], lots: int, explicit: int | None) -> list[int]:
        return share_plainly(sizes, lots)
