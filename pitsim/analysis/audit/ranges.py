"""How far each of a policy's settings could move, one at a time, and still fit what it fits."""

from typing import Final

from exchange.allocation import Policy
from exchange.limits import MAX_LOTS
from pitsim.analysis.audit.part_filled_levels import PartFilledLevel
from pitsim.analysis.audit.settings import BOUNDS, numbers_of, roundest, with_number

MISSES_TRIED: Final = 8
VALUES_TRIED: Final = 256
MAX_MOVES: Final = 4


class _End:
    """One end of a setting's range. The values that fit are taken to have no gaps."""

    def __init__(self, policy: Policy, name: str, own: int, value: int) -> None:
        self.value = value
        self._policy = policy
        self._name = name
        self._own = own
        self._at_end = with_number(policy, name, value)

    def narrow(self, part_filled: PartFilledLevel) -> None:
        if self.value == self._own or part_filled.fits(self._at_end):
            return
        good, bad = self._own, self.value
        while abs(good - bad) > 1:
            reach = min(abs(bad - good) // 2, abs(good - self._own) + 1)
            tried = good + reach if bad > good else good - reach
            if part_filled.fits(with_number(self._policy, self._name, tried)):
                good = tried
            else:
                bad = tried
        self.value, self._at_end = good, with_number(self._policy, self._name, good)


class Ranges:
    def __init__(self, policy: Policy) -> None:
        self._ends = {
            name: [_End(policy, name, own, bound) for bound in BOUNDS[name]]
            for name, own in numbers_of(policy).items()
        }

    def narrow(self, part_filled: PartFilledLevel) -> None:
        """The policy must fit the level."""
        for name, ends in self._ends.items():
            if part_filled.queue.opened_with or "." not in name:
                for end in ends:
                    end.narrow(part_filled)

    def open(self) -> dict[str, tuple[int, int]]:
        """The settings for which more than one value fits."""
        spans = {name: (low.value, high.value) for name, (low, high) in self._ends.items()}
        return {name: span for name, span in spans.items() if span[0] < span[1]}


def _open_ranges(policy: Policy, fitted: list[PartFilledLevel]) -> dict[str, tuple[int, int]]:
    ranges = Ranges(policy)
    for part_filled in fitted:
        ranges.narrow(part_filled)
    return ranges.open()


def _count(policy: Policy, part_filled_levels: list[PartFilledLevel]) -> int:
    return len([part_filled for part_filled in part_filled_levels if part_filled.fits(policy)])


def improved(policy: Policy, part_filled_levels: list[PartFilledLevel]) -> Policy:
    """With its settings moved inside their ranges, wherever that fits some of the levels that it misses."""
    for _ in range(MAX_MOVES):
        missed = [part_filled for part_filled in part_filled_levels if not part_filled.fits(policy)][
            :MISSES_TRIED
        ]
        if not missed:
            break
        fitted, before = (
            [part_filled for part_filled in part_filled_levels if part_filled.fits(policy)],
            policy,
        )
        largest = max([part_filled.queue.had + max(part_filled.queue.sizes) for part_filled in missed])
        for name, (low, high) in _open_ranges(policy, fitted).items():
            high = max(largest, low) if high == MAX_LOTS else high
            values = [*range(low, high, (high - low) // VALUES_TRIED + 1), high]
            tried = [policy, *[with_number(policy, name, value) for value in values]]
            counts = [_count(each, missed) for each in tried]
            best = tried[counts.index(max(counts))]
            if best is not policy and _count(best, part_filled_levels) > _count(policy, part_filled_levels):
                policy = best
        if policy is before:
            break
    return policy


def rounded(policy: Policy, part_filled_levels: list[PartFilledLevel]) -> Policy:
    """With the roundest settings that fit as well."""
    fitted = [part_filled for part_filled in part_filled_levels if part_filled.fits(policy)]
    for name, (low, high) in _open_ranges(policy, fitted).items():
        rounder = with_number(policy, name, roundest(name, low, high))
        if rounder != policy and all(part_filled.fits(rounder) for part_filled in fitted):
            policy = rounder
    return policy
