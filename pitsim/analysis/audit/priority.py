"""The collar and cap that the data point to, given how the rest of a level is shared."""

from typing import Final

from exchange.allocation import Policy
from exchange.limits import MAX_LOTS
from pitsim.analysis.audit.part_filled_levels import PartFilledLevel
from pitsim.analysis.audit.settings import with_priority

CAPS_TRIED: Final = 6
CAP_NEIGHBOURS: Final = 3
MAX_CLIMBS: Final = 8


def with_best_priority(policy: Policy, part_filled_levels: list[PartFilledLevel]) -> Policy:
    """The policy as it is, unless a priority order makes it fit more."""
    led = [part_filled for part_filled in part_filled_levels if part_filled.queue.opened_with]
    if not (led and policy.allows_priority):
        return policy
    fit = _Fit(policy, sorted(led, key=lambda part_filled: part_filled.queue.opened_with))
    caps = fit.likely_caps()
    if not caps:
        return policy
    cap = max([MAX_LOTS, *caps], key=fit.gain)
    for _ in range(MAX_CLIMBS):
        near = range(max(cap - CAP_NEIGHBOURS, 1), min(cap + CAP_NEIGHBOURS, MAX_LOTS) + 1)
        better = max([cap, *near], key=fit.gain)
        if better == cap:
            break
        cap = better
    gain, collar = fit.best_collar(cap)
    return with_priority(policy, collar, cap) if gain > 0 else policy


class _Fit:
    def __init__(self, policy: Policy, part_filled_levels: list[PartFilledLevel]) -> None:
        """The levels are in order of the size with which their first order opened the level."""
        self._policy = policy
        self._part_filled_levels = part_filled_levels
        self._known: dict[tuple[int, int], bool] = {}

    def likely_caps(self) -> list[int]:
        """Each level that needs a priority order allows a span of caps. These lie in the most spans."""
        spans = []
        for place, part_filled in enumerate(self._part_filled_levels):
            if not self._fits(place, 0):
                got, had = part_filled.fills[0], part_filled.queue.had
                low = had + part_filled.least_priority(self._policy, got)
                is_open = got == part_filled.most_first
                high = MAX_LOTS if is_open else had + part_filled.least_priority(self._policy, got + 1)
                spans.append((max(low, 1), high))
        votes = {cap: sum([low <= cap <= high for low, high in spans]) for cap, _ in spans}
        return sorted(votes, key=lambda cap: (-votes[cap], cap))[:CAPS_TRIED]

    def gain(self, cap: int) -> int:
        return self.best_collar(cap)[0]

    def best_collar(self, cap: int) -> tuple[int, int]:
        """How many more levels fit than with no priority order, and the collar for that."""
        best, collar, gain = 0, 0, 0
        for place in range(len(self._part_filled_levels) - 1, -1, -1):
            part_filled = self._part_filled_levels[place]
            first = min(max(cap - part_filled.queue.had, 0), part_filled.most_first)
            gain += int(self._fits(place, first)) - int(self._fits(place, 0))
            below = self._part_filled_levels[place - 1].queue.opened_with if place else 0
            if below < part_filled.queue.opened_with and gain >= best:
                best, collar = gain, below
        return best, collar

    def _fits(self, place: int, first: int) -> bool:
        known = self._known.get((place, first))
        if known is None:
            part_filled = self._part_filled_levels[place]
            known = (
                first <= part_filled.fills[0] and part_filled.shares(self._policy, first) == part_filled.fills
            )
            self._known[place, first] = known
        return known
