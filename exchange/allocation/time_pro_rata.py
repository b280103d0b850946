"""Time pro rata, as in LIFFE's London Notices 2908 (2007) and 3714 (2013)."""

from dataclasses import dataclass
from itertools import accumulate, repeat
from typing import Annotated, ClassVar, Literal

from annotated_types import Interval

from exchange.allocation.excerpt import Contenders, Excerpt, Weigh
from exchange.allocation.passes import share_by_weight, share_plainly, with_priority
from exchange.allocation.policy import Policy, Priority
from exchange.allocation.trace import AllocationTrace


def weight_by_rank(v: int, n: int, count: int) -> int:
    """Notice 2908: order n of N weighs v × (N − n + 1)."""
    return v * (count - n + 1)


def weight_by_volume_ahead(v: int, vp: int, tv: int, k: int) -> int:
    """Notice 3714: (TV − VP)^k − (TV − VP − v)^k, with TV the total volume and VP the volume preceding."""
    weight: int = (tv - vp) ** k - (tv - vp - v) ** k
    return weight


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

    def share(self, sizes: list[int], lots: int, trace: AllocationTrace | None) -> list[int]:
        k, count, tv = self.time_weight, len(sizes), sum(sizes)
        if k == "rank":
            weights = [weight_by_rank(v, n, count) for n, v in enumerate(sizes, start=1)]
        else:
            weights = list(
                map(weight_by_volume_ahead, sizes, accumulate(sizes, initial=0), repeat(tv), repeat(k))
            )
        return self._share(sizes, weights, lots, 0, trace)

    def contenders(self, lots: int, count: int, volume: int) -> Contenders:
        return Contenders(heaviest=lots, weigh=self._weigher(count, volume))

    def share_excerpt(
        self,
        sizes: list[int],
        lots: int,
        excerpt: Excerpt,
        owners: list[str] | None,
        trace: AllocationTrace | None,
    ) -> list[int]:
        k = self.time_weight
        weights = list(
            map(self._weigher(excerpt.count, excerpt.volume), sizes, excerpt.places, excerpt.ahead)
        )
        total = (
            excerpt.ranked_volume if k == "rank" else excerpt.volume**k
        )  # Notice 3714's weights add up to TV^k.
        return self._share(sizes, weights, lots, total - sum(weights), trace)

    def share_aggregates(self, sizes: list[int], lots: int, explicit: int | None) -> list[int]:
        return share_plainly(sizes, lots)

    def _weigher(self, count: int, volume: int) -> Weigh:
        k = self.time_weight
        if k == "rank":
            return lambda size, place, _: weight_by_rank(size, place + 1, count)
        return lambda size, _, ahead: weight_by_volume_ahead(size, ahead, volume, k)

    def _share(
        self,
        sizes: list[int],
        weights: list[int],
        lots: int,
        unlisted_weight: int,
        trace: AllocationTrace | None,
    ) -> list[int]:
        if trace:
            k, trace.weights = self.time_weight, weights
            trace.weight_rule = "v × (N − n + 1)" if k == "rank" else f"(TV − VP)^{k} − (TV − VP − v)^{k}"
        return share_by_weight(
            sizes,
            weights,
            lots,
            threshold=1,
            keep_ratio=False,
            trace=trace,
            unlisted_weight=unlisted_weight,
        )
