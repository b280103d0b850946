"""The fair value of a product's curve. It follows from the seed alone, whatever is traded."""

from collections.abc import Mapping
from math import sqrt
from random import Random
from typing import Final

from exchange.model.contracts import Contract
from exchange.traders.reactive.settings import Reactive

SECOND_NS: Final = 10**9
DAY_S: Final = 86_400
FACTOR_SIZES: Final = (1.0, 0.5, 0.2)
"""How far the level, the slope and the curvature move, against the volatility."""

JUMPS_AN_HOUR: Final = 15.0
JUMPS_SHARE: Final = 0.75
"""Of the variance. The informed know of a jump at once, and everyone else as it leaks out."""

LEAK_S: Final = 20.0
PULL_BACK_S: Final = 86_400.0
LEAST_ACTIVITY: Final = 0.1
ACTIVITY_OF_NEXT_MONTH: Final = 0.75
ACTIVITY_OF_A_STRATEGY: Final = 0.15


class CurveContract:
    """How a contract's value follows from the factors, which are in the product's coarsest ticks."""

    def __init__(self, contract: Contract, home: float, loadings: list[float], units_per_tick: float) -> None:
        self.contract = contract
        self.symbol = contract.symbol
        self.home = home
        self.on_level, self.on_slope, self.on_curvature = loadings[0], loadings[1], loadings[2]
        self.units_per_tick = units_per_tick
        self.activity = 1.0
        self.final: list[float] | None = None
        """The factors as it expired."""
        self.months: list[tuple[int, int, float]] = []
        """For each leg: its place in the strip, its ratio, and the units that a tick of it adds."""

    def net_lots(self) -> int:
        """What buying one lot buys, over all the months."""
        return sum([ratio for _, ratio, _ in self.months])

    def moved_by(self, factors: list[float]) -> float:
        return self.on_level * factors[0] + self.on_slope * factors[1] + self.on_curvature * factors[2]


class Curve:
    """Values are in each contract's units. These floats steer made-up traders, and never enter an allocation."""

    def __init__(
        self,
        settings: Reactive,
        contracts: list[Contract],
        seed: int,
        last_prices: Mapping[str, int],
        start_ns: int,
    ) -> None:
        self.now_ns = start_ns
        self.public = [0.0, 0.0, 0.0]
        self.hidden = [0.0, 0.0, 0.0]
        """What the informed know to be on its way."""
        self._rng, self._news_rng = (
            Random(f"{seed} {settings.product} curve"),
            Random(f"{seed} {settings.product} news"),
        )
        self._drift = settings.volatility * sqrt((1 - JUMPS_SHARE) / 60)
        self._jump = settings.volatility * sqrt(JUMPS_SHARE * 60 / JUMPS_AN_HOUR)
        self._news = {
            each.at.hour * 3600 + each.at.minute * 60 + each.at.second: each.ticks for each in settings.news
        }
        self.instruments = _instruments(settings.product, contracts, last_prices, self._rng.uniform(0.2, 0.8))
        self.months = [each for each in self.instruments.values() if not each.contract.legs]
        self._expiring = [each for each in self.instruments.values() if each.contract.expiry_ns is not None]
        self._expiring.sort(key=lambda each: -(each.contract.expiry_ns or 0))

    def value(self, instrument: CurveContract) -> float:
        return instrument.home + instrument.moved_by(
            self.public if instrument.final is None else instrument.final
        )

    def is_news_due(self) -> bool:
        """At the next step."""
        return self.next_step_ns() // SECOND_NS % DAY_S in self._news

    def next_step_ns(self) -> int:
        return self.now_ns - self.now_ns % SECOND_NS + SECOND_NS

    def move_to(self, time_ns: int) -> None:
        while self.next_step_ns() <= time_ns:
            self.step()

    def step(self) -> bool:
        """To the next whole second. True if that brought news."""
        self.now_ns, rng = self.next_step_ns(), self._rng
        while self._expiring and self._expiring[-1].contract.has_expired(self.now_ns):
            self._expiring.pop().final = list(self.public)
        jumps, news = rng.random() < JUMPS_AN_HOUR / 3600, self._news.get(self.now_ns // SECOND_NS % DAY_S)
        for factor, size in enumerate(FACTOR_SIZES):
            leaked = self.hidden[factor] / LEAK_S
            self.hidden[factor] += (rng.gauss(0.0, self._jump * size) if jumps else 0.0) - leaked
            self.public[factor] += (
                leaked + rng.gauss(0.0, self._drift * size) - self.public[factor] / PULL_BACK_S
            )
            if news is not None:
                self.public[factor] += self._news_rng.gauss(0.0, news * size)
        return news is not None


def months_of(product: str, contracts: list[Contract]) -> list[Contract]:
    return [contract for contract in contracts if contract.strip == product and not contract.legs]


def _instruments(
    product: str, contracts: list[Contract], last_prices: Mapping[str, int], offset: float
) -> dict[str, CurveContract]:
    """The months, and the strategies that are made of them alone."""
    months = months_of(product, contracts)
    coarsest, found = max([month.tick.size for month in months]), dict[str, CurveContract]()
    for place, month in enumerate(months):
        scale, along = float(coarsest / month.tick.size), place / max(len(months) - 1, 1)
        home = last_prices.get(month.symbol, month.reference_price or 0) + offset
        loadings = [scale, scale * along, scale * 4 * along * (1 - along)]
        found[month.symbol] = each = CurveContract(month, home, loadings, scale)
        each.activity, each.months = max(ACTIVITY_OF_NEXT_MONTH**place, LEAST_ACTIVITY), [(place, 1, scale)]
    for contract in contracts:
        if contract.legs and contract.formula and all(leg in found for leg in contract.legs):
            legs = list(zip([found[leg] for leg in contract.legs], contract.formula.weights, strict=True))
            loadings = [
                sum([weight * leg.on_level for leg, weight in legs]),
                sum([weight * leg.on_slope for leg, weight in legs]),
                sum([weight * leg.on_curvature for leg, weight in legs]),
            ]
            home, scale = (
                sum([weight * leg.home for leg, weight in legs]),
                float(coarsest / contract.tick.size),
            )
            found[contract.symbol] = each = CurveContract(
                contract, home, loadings, scale * contract.tick.step
            )
            each.activity = max(ACTIVITY_OF_A_STRATEGY * legs[0][0].activity, LEAST_ACTIVITY / 2)
            each.months = [
                (leg.months[0][0], ratio, weight * leg.units_per_tick)
                for (leg, weight), ratio in zip(legs, contract.formula.ratios, strict=True)
            ]
    return found
