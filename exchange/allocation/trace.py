"""The record of how one level was shared. Everything that explains a fill shows this."""

from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True, slots=True)
class Share:
    """What one order got in one step."""

    lots: int
    exact: Fraction | None = None
    remark: str = ""


@dataclass(frozen=True, slots=True)
class Step:
    """One step of a policy. `shares` follows the queue, with None for an order that took no part."""

    name: str
    rule: str
    available: int
    shares: list[Share | None]


@dataclass(slots=True)
class AllocationTrace:
    """Filled in by a policy as it allocates `incoming` lots among `sizes`, oldest first."""

    sizes: list[int]
    incoming: int
    weights: list[int] | None = None
    weight_rule: str = ""
    steps: list[Step] = field(default_factory=list)
    fills: list[int] = field(init=False)

    def __post_init__(self) -> None:
        self.fills = [0] * len(self.sizes)

    def note(self, name: str, rule: str, given: list[int]) -> None:
        """Record a step that hands out whole lots, with nothing to round."""
        if any(given):
            self._add(name, rule, [Share(lots) if lots else None for lots in given])

    def note_rounded(self, name: str, rule: str, given: list[int], exact: list[Fraction | None]) -> None:
        """Record a step that works out a fraction for each order and then rounds it."""
        all_gone = sum(given) + sum(self.fills) == self.incoming
        shares: list[Share | None] = []
        for size, before, lots, share in zip(self.sizes, self.fills, given, exact, strict=True):
            if share is None:
                shares.append(None)
            else:
                shares.append(Share(lots, share, _remark(lots, share, before + lots == size, all_gone)))
        self._add(name, rule, shares)

    def note_rounded_up(self, name: str, rule: str, given: list[int], exact: list[Fraction | None]) -> None:
        """The same for a step that rounds up, where only its own size can hold an order back."""
        shares: list[Share | None] = []
        for lots, share in zip(given, exact, strict=True):
            if share is None:
                shares.append(None)
            else:
                remark = "exact" if lots == share else "rounded up" if lots > share else "order full"
                shares.append(Share(lots, share, remark))
        self._add(name, rule, shares)

    def _add(self, name: str, rule: str, shares: list[Share | None]) -> None:
        self.steps.append(Step(name, rule, self.incoming - sum(self.fills), shares))
        for place, share in enumerate(shares):
            if share:
                self.fills[place] += share.lots


def _remark(lots: int, exact: Fraction, now_full: bool, all_gone: bool) -> str:
    if lots == exact:
        return "exact"
    if lots > exact:
        return "raised"
    if now_full and exact - lots >= 1:
        return "order full"
    if all_gone and (not lots or exact - lots >= 1):
        return "none left"
    return "rounded down" if exact - lots < 1 else "below minimum"
