"""Where the background traders think prices should be."""

from collections.abc import Mapping
from math import floor, sqrt
from random import Random
from typing import Final

from exchange.model.contracts import Contract

STEP_S: Final = 1.0
STEP_NS: Final = 10**9
PULL_BACK_S: Final = 1800.0
"""A value drifts back to where it started over about this long, which keeps it bounded."""

OWN_SHARE: Final = 0.2
"""How much a month moves by itself, beside the move that its strip has in common."""

LARGEST_STEP: Final = 0.45
"""Under half of a strip's coarsest tick, so that no month or spread on that tick jumps a level."""

TICKS_WITHOUT_REFERENCE: Final = 10_000


class FairValues:
    """In each contract's integer prices. These floats steer made-up traders, and never enter an allocation."""

    def __init__(
        self,
        contracts: list[Contract],
        volatility: float,
        rng: Random,
        last_prices: Mapping[str, int],
        start_ns: int,
    ) -> None:
        self._rng = rng
        self._step = volatility * sqrt(STEP_S / 60)
        self._now_ns = 0
        self._ticks = {contract.symbol: contract.tick.step for contract in contracts}
        self._expiries = {c.symbol: c.expiry_ns - start_ns for c in contracts if c.expiry_ns is not None}
        self._legs: dict[str, list[tuple[str, int]]] = {}
        self._homes: dict[str, float] = {}
        strips: dict[str, list[Contract]] = {}
        for contract in contracts:
            if contract.legs and contract.formula:
                self._legs[contract.symbol] = list(zip(contract.legs, contract.formula.weights, strict=True))
            else:
                strips.setdefault(contract.strip or contract.symbol, []).append(contract)
                reference = (
                    TICKS_WITHOUT_REFERENCE if contract.reference_price is None else contract.reference_price
                )
                self._homes[contract.symbol] = last_prices.get(contract.symbol, reference) + rng.uniform(
                    0.3, 0.7
                )
        self._strips = [_ticks_in_the_coarsest(months) for months in strips.values()]
        self._values = dict(self._homes)

    def value(self, symbol: str) -> float:
        legs = self._legs.get(symbol)
        if legs is None:
            return self._values[symbol]
        value = 0.0
        for leg, weight in legs:
            value += weight * self._values[leg]
        return value

    def tick(self, symbol: str) -> int:
        """The gap between one price that an order may have and the next."""
        return self._ticks[symbol]

    def bid(self, symbol: str) -> int:
        """The best bid that is not above the value. The best offer is one tick higher."""
        tick = self._ticks[symbol]
        return floor(self.value(symbol)) // tick * tick

    def has_expired(self, symbol: str, time_ns: int) -> bool:
        """The time counts from the start, as the traders' does."""
        expiry_ns = self._expiries.get(symbol)
        return expiry_ns is not None and expiry_ns <= time_ns

    def step(self) -> None:
        """A month that has expired keeps its last value."""
        self._now_ns += STEP_NS
        for months in self._strips:
            common = self._rng.gauss(0, self._step)
            for month, scale in months:
                move = scale * (common + self._rng.gauss(0, self._step * OWN_SHARE))
                move += (self._homes[month] - self._values[month]) * STEP_S / PULL_BACK_S
                if not self.has_expired(month, self._now_ns):
                    self._values[month] += max(-LARGEST_STEP * scale, min(LARGEST_STEP * scale, move))


def _ticks_in_the_coarsest(months: list[Contract]) -> list[tuple[str, float]]:
    """A strip moves in its coarsest tick, so that a month with a finer one goes as far in points."""
    sizes = {month.symbol: month.tick.size for month in months}
    coarsest = max(sizes.values())
    return [(symbol, float(coarsest / size)) for symbol, size in sizes.items()]
