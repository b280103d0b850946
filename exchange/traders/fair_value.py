"""Where the background traders think prices should be."""

from collections.abc import Mapping
from math import floor, sqrt
from random import Random
from typing import Final

from exchange.values.contracts import Contract

STEP_S: Final = 1.0
STEP_NS: Final = 10**9
PULL_BACK_S: Final = 1800.0
"""A value drifts back to where it started over about this long, which keeps it bounded."""

OWN_SHARE: Final = 0.2
"""How much a month moves by itself, beside the move that its strip has in common."""

LARGEST_STEP: Final = 0.45
"""Under half a tick, so that not even a spread jumps a level and leaves a side unquoted."""

TICKS_WITHOUT_REFERENCE: Final = 10_000


class FairValues:
    """In ticks. These floats steer made-up traders, and never enter an allocation."""

    def __init__(
        self, contracts: list[Contract], volatility: float, rng: Random, last_prices: Mapping[str, int]
    ) -> None:
        self._rng = rng
        self._step = volatility * sqrt(STEP_S / 60)
        self._legs = {contract.symbol: contract.legs for contract in contracts if contract.legs}
        self._strips: dict[str, list[str]] = {}
        self._homes: dict[str, float] = {}
        for contract in contracts:
            if not contract.legs:
                self._strips.setdefault(contract.strip or contract.symbol, []).append(contract.symbol)
                reference = (
                    TICKS_WITHOUT_REFERENCE if contract.reference_price is None else contract.reference_price
                )
                self._homes[contract.symbol] = last_prices.get(contract.symbol, reference) + rng.uniform(
                    0.3, 0.7
                )
        self._values = dict(self._homes)

    def value(self, symbol: str) -> float:
        legs = self._legs.get(symbol)
        return self._values[legs[0]] - self._values[legs[1]] if legs else self._values[symbol]

    def bid(self, symbol: str) -> int:
        """The best bid that is not above the value. The best offer is one tick higher."""
        return floor(self.value(symbol))

    def step(self) -> None:
        for months in self._strips.values():
            common = self._rng.gauss(0, self._step)
            for month in months:
                move = common + self._rng.gauss(0, self._step * OWN_SHARE)
                move += (self._homes[month] - self._values[month]) * STEP_S / PULL_BACK_S
                self._values[month] += max(-LARGEST_STEP, min(LARGEST_STEP, move))
