"""A strategy is legs with ratios. This is how its price follows from theirs, and theirs from its."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from math import gcd, lcm
from typing import Final

from exchange.model.prices import Tick


class Kind(StrEnum):
    """In the order in which CME ranks their routes."""

    CALENDAR = "calendar"
    BUTTERFLY = "butterfly"
    CONDOR = "condor"
    PACK = "pack"
    BUNDLE = "bundle"


RATIOS: Final = {Kind.CALENDAR: (1, -1), Kind.BUTTERFLY: (1, -2, 1), Kind.CONDOR: (1, -1, -1, 1)}
"""What buying one lot buys of each leg. The other kinds buy one of each, and are priced at the average."""


@dataclass(frozen=True)
class Formula:
    """The strategy's price in its units is the sum of each weight times its leg's price in that leg's ticks."""

    kind: Kind
    ratios: tuple[int, ...]
    leg_ticks: tuple[Tick, ...]
    weights: tuple[int, ...]

    def price(self, leg_prices: Sequence[int]) -> int:
        total = 0
        for place, weight in enumerate(self.weights):
            total += weight * leg_prices[place]
        return total

    def finest_leg(self) -> int:
        """The place of the leg that moves the price least for a tick; the last, if several do."""
        return min(reversed(range(len(self.weights))), key=lambda place: abs(self.weights[place]))

    def can_split(self, step: int) -> bool:
        """Whether `split` can put every leg on its tick, at any multiple of `step` and from any marks."""
        finest, coarsest = abs(self.weights[self.finest_leg()]), max(self.weights)
        if self.kind not in RATIOS and any(coarsest % weight for weight in self.weights):
            return False
        return not any(each % finest for each in (step, *self.weights))

    def split(self, price: int, marks: list[int], follower: int = -1) -> tuple[int, ...]:
        """The legs' prices when two of the strategy's own orders meet.

        Every leg is at its mark but the follower. The finest leg follows if that one would be off its tick.
        """
        prices = list(marks) if self.kind in RATIOS else self._moved_together(price, marks)
        rest = price - self.price(prices)
        if self.kind not in RATIOS or rest % self.weights[follower]:
            follower = self.finest_leg()
        prices[follower] += rest // self.weights[follower]
        return tuple(prices)

    def with_last(self, total: int, others: tuple[int, ...]) -> tuple[int, ...]:
        """Every leg's notional, from the strategy's and those of all its legs but the last."""
        known = others or (0,) * (len(self.weights) - 1)
        return (*known, (total - self.price((*known, 0))) // self.weights[-1])

    def _moved_together(self, price: int, marks: list[int]) -> list[int]:
        """Each leg moves by the same number of the coarsest ticks, and the back months by one more."""
        change, coarsest, count = price - self.price(marks), max(self.weights), len(marks)
        each, left_over = divmod(abs(change) // coarsest, count)
        sign = 1 if change > 0 else -1
        return [
            mark + sign * (each + (place >= count - left_over)) * coarsest // self.weights[place]
            for place, mark in enumerate(marks)
        ]


def ratios_of(kind: Kind, leg_count: int) -> tuple[int, ...]:
    return RATIOS.get(kind, (1,) * leg_count)


def default_tick_size(kind: Kind, leg_ticks: Sequence[Tick]) -> Decimal:
    finest = Decimal(str(min(leg_ticks, key=lambda tick: tick.size)))
    return finest if kind in RATIOS else finest / 4


def tick_and_formula(kind: Kind, tick_size: Decimal, leg_ticks: Sequence[Tick]) -> tuple[Tick, Formula]:
    """The unit is the largest that measures both the strategy's tick and what a tick of any leg adds to it."""
    ratios = ratios_of(kind, len(leg_ticks))
    divisor = 1 if kind in RATIOS else len(leg_ticks)
    moves = [tick.size * ratio / divisor for tick, ratio in zip(leg_ticks, ratios, strict=True)]
    step, *weights = in_whole_numbers([Fraction(tick_size), *moves])
    return Tick(tick_size, step), Formula(kind, ratios, tuple(leg_ticks), tuple(weights))


def in_whole_numbers(values: list[Fraction]) -> list[int]:
    """The smallest integers in the same proportions."""
    scale = lcm(*[value.denominator for value in values])
    whole = [value.numerator * scale // value.denominator for value in values]
    common = gcd(*whole)
    return [each // common for each in whole]
