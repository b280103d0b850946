"""Eurex's pro rata and time pro rata. Each makes one pass, and rounds up."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal

from exchange.allocation.excerpt import Contenders, Excerpt
from exchange.allocation.policy import Policy
from exchange.allocation.trace import AllocationTrace

_RULES = {
    "pro_rata": "A × q / Q, rounded up, largest first",
    "time_pro_rata": "A × (1 − (1 − q/Q)²), rounded up, oldest first",
}
_TERMS = "A is what is still to share, q the order's size, and Q that of it and the orders still to come"


@dataclass(frozen=True)
class Eurex(Policy):
    name: ClassVar[str] = "eurex"

    method: Literal["pro_rata", "time_pro_rata"] = "time_pro_rata"

    def describe(self) -> str:
        return f"Eurex {self.method.replace('_', ' ')}"

    def share(
        self, sizes: list[int], lots: int, trace: AllocationTrace | None, unlisted: int = 0
    ) -> list[int]:
        by_time, places = self.method == "time_pro_rata", range(len(sizes))
        fills, unvisited = [0] * len(sizes), sum(sizes) + unlisted
        exact: list[Fraction | None] = [None] * len(sizes) if trace else []
        for place in places if by_time else sorted(places, key=sizes.__getitem__, reverse=True):
            if not lots:
                break
            size = sizes[place]
            behind = unvisited - size
            part, whole = (unvisited**2 - behind**2, unvisited**2) if by_time else (size, unvisited)
            if trace:
                exact[place] = Fraction(lots * part, whole)
            fills[place] = min(-(-lots * part // whole), size)
            lots, unvisited = lots - fills[place], behind
        if trace:
            name = "Time pro rata" if by_time else "Pro rata"
            trace.note_rounded_up(name, f"{_RULES[self.method]}; {_TERMS}", fills, exact)
        return fills

    def contenders(self, lots: int, count: int, volume: int) -> Contenders:
        """Shares are rounded up, so every order that is visited gets a lot."""
        return Contenders(oldest=lots) if self.method == "time_pro_rata" else Contenders(heaviest=lots)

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
        return self.share(sizes, lots, None)
