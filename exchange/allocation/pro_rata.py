"""Price pro rata, as in Annexe Three of Euronext's Trading Procedures."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from annotated_types import Ge

from exchange.allocation.excerpt import Contenders, Excerpt
from exchange.allocation.passes import share_by_weight, share_plainly, with_priority
from exchange.allocation.policy import Policy, Priority
from exchange.allocation.trace import AllocationTrace


@dataclass(frozen=True)
class ProRata(Policy):
    name: ClassVar[str] = "pro_rata"
    allows_priority: ClassVar[bool] = True

    threshold: Annotated[int, Ge(1)] = 1
    priority: Priority | None = None

    def describe(self) -> str:
        threshold = f", threshold {self.threshold}" if self.threshold > 1 else ""
        return with_priority(f"pro rata{threshold}", self.priority)

    def priority_rule(self) -> Priority | None:
        return self.priority

    def share(
        self, sizes: list[int], lots: int, trace: AllocationTrace | None, unlisted: int = 0
    ) -> list[int]:
        if trace:
            trace.weights, trace.weight_rule = sizes, "open quantity"
        return share_by_weight(
            sizes,
            sizes,
            lots,
            threshold=self.threshold,
            keep_ratio=True,
            trace=trace,
            unlisted_weight=unlisted,
        )

    def contenders(self, lots: int, count: int, volume: int) -> Contenders:
        return Contenders(heaviest=lots)

    def share_excerpt(
        self,
        sizes: list[int],
        lots: int,
        excerpt: Excerpt,
        owners: list[str] | None,
        trace: AllocationTrace | None,
    ) -> list[int]:
        return self.share(sizes, lots, trace, excerpt.volume - sum(sizes))

    def share_aggregates(self, sizes: list[int], lots: int, explicit: int | None) -> list[int]:
        return share_plainly(sizes, lots)
