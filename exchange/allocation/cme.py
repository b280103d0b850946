"""CME Globex's steps, from which its algorithms A, C, K, O, Q, S and T are put together."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, ClassVar

from annotated_types import Ge, Interval

from exchange.allocation.excerpt import Contenders, Excerpt
from exchange.allocation.in_turn import explicit_first, oldest_first
from exchange.allocation.policy import Policy, Priority
from exchange.allocation.trace import AllocationTrace
from exchange.limits import MAX_LOTS

MAX_MAKERS_PERCENT = 50
"""For all the lead market makers together."""


@dataclass(frozen=True)
class Top:
    """CME's name for the priority order. Unlike a collar, `min` itself is enough to qualify."""

    min: Annotated[int, Ge(1)] = 1
    max: Annotated[int, Ge(1)] | None = None


@dataclass(frozen=True)
class Cme(Policy):
    name: ClassVar[str] = "cme"
    allows_priority: ClassVar[bool] = True

    minimum: Annotated[int, Ge(1)] = 1
    top: Top | None = None
    fifo_percent: Annotated[int, Interval(ge=0, le=100)] = 0
    levelling: bool = False
    lead_market_makers: tuple[tuple[str, int], ...] = ()
    """Each participant and its percentage. Pairs and not a dict, since a policy must be hashable."""

    def is_globex(self) -> bool:
        return True

    def reads_owners(self) -> bool:
        return bool(self.lead_market_makers)

    def describe(self) -> str:
        steps = (
            [f"top order from {self.top.min}" + f" up to {self.top.max}" * bool(self.top.max)]
            if self.top
            else []
        )
        steps += [f"lead market maker {name} {percent}%" for name, percent in self.lead_market_makers]
        steps += [f"{self.fifo_percent}% FIFO"] * bool(self.fifo_percent)
        steps += [f"pro rata from {self.minimum}"] + ["levelling"] * self.levelling
        return f"CME: {', '.join(steps)}"

    def priority_rule(self) -> Priority | None:
        return Priority(self.top.min - 1, self.top.max or MAX_LOTS) if self.top else None

    def share_by_owner(
        self, sizes: list[int], lots: int, owners: list[str], trace: AllocationTrace | None, unlisted: int = 0
    ) -> list[int]:
        due = self._due_to_makers(lots)
        first = [0] * len(sizes)
        for place, owner in enumerate(owners):
            if owner in due:
                first[place] = min(due[owner], sizes[place])
                due[owner] -= first[place]
        if trace:
            terms = ", ".join(f"{name} {percent}%" for name, percent in self.lead_market_makers)
            trace.note("Lead market makers", f"{terms}, rounded down, each to its oldest order first", first)
        rest = self.share(_less(sizes, first), lots - sum(first), trace, unlisted)
        return [share + more for share, more in zip(first, rest, strict=True)]

    def share(
        self, sizes: list[int], lots: int, trace: AllocationTrace | None, unlisted: int = 0
    ) -> list[int]:
        first = oldest_first(sizes, self._fifo_share(lots))
        left, lots = _less(sizes, first), lots - sum(first)
        total = sum(left) + unlisted
        shares = self._pro_rata(left, lots, total)
        if trace:
            trace.note("FIFO share", f"{self.fifo_percent}%, rounded up, goes oldest first", first)
        if trace and lots:
            rule = f"open quantity × {lots:,} / {total:,}, rounded down; under {self.minimum} gets nothing"
            trace.note_rounded(
                "Pro rata", rule, shares, [Fraction(n * lots, total) if n else None for n in left]
            )
        lots -= sum(shares)

        levelled = [0] * len(sizes)
        if self.levelling:
            missed = [place for place, size in enumerate(left) if size and not shares[place]]
            for place in sorted(missed, key=left.__getitem__, reverse=True)[:lots]:
                levelled[place] = 1
        left = _less(_less(left, shares), levelled)
        rest = oldest_first(left, lots - sum(levelled))
        if trace:
            trace.note("Levelling", "one lot each to those that got none, largest first", levelled)
            trace.note("FIFO", "the rest goes oldest first", rest)
        return _less(sizes, _less(left, rest))

    def contenders(self, lots: int, count: int, volume: int) -> Contenders:
        """The steps before pro rata can only lower its ratio, so a smaller order cannot reach the minimum."""
        least = 0 if self.levelling else -(-self.minimum * volume // lots)
        return Contenders(heaviest=lots, least_weight=least, lots_by_owner=self._due_to_makers(lots))

    def share_excerpt(
        self,
        sizes: list[int],
        lots: int,
        excerpt: Excerpt,
        owners: list[str] | None,
        trace: AllocationTrace | None,
    ) -> list[int]:
        unlisted = excerpt.volume - sum(sizes)
        if owners is None:
            return self.share(sizes, lots, trace, unlisted)
        return self.share_by_owner(sizes, lots, owners, trace, unlisted)

    def share_aggregates(self, sizes: list[int], lots: int, explicit: int | None) -> list[int]:
        first = explicit_first(sizes, self._fifo_share(lots), explicit)
        left, lots = _less(sizes, first), lots - sum(first)
        shares = self._pro_rata(left, lots, sum(left))
        rest = explicit_first(_less(left, shares), lots - sum(shares), explicit)
        return [sum(steps) for steps in zip(first, shares, rest, strict=True)]

    def _fifo_share(self, lots: int) -> int:
        return -(-lots * self.fifo_percent // 100)

    def _due_to_makers(self, lots: int) -> dict[str, int]:
        return {name: lots * percent // 100 for name, percent in self.lead_market_makers}

    def _pro_rata(self, sizes: list[int], lots: int, total: int) -> list[int]:
        return [share if (share := size * lots // total) >= self.minimum else 0 for size in sizes]


def _less(sizes: list[int], given: list[int]) -> list[int]:
    return [size - lots for size, lots in zip(sizes, given, strict=True)]
