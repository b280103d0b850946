"""The fair value of a product's curve. It follows from the seed alone, and nothing foretells its next move."""

from collections.abc import Mapping
from datetime import time
from math import cos, exp, sin, sqrt
from random import Random
from typing import Final, TypeVar

from exchange.model.contracts import Contract
from exchange.traders.reactive.settings import Reactive

Figure = TypeVar("Figure")

SECOND_NS: Final = 10**9
DAY_NS: Final = 86_400 * SECOND_NS
NEVER_NS: Final = 1 << 62
MOVES_A_MINUTE: Final = 3.0
MOVE_SKEW: Final = 0.5
"""A move is normal, with a lognormal scale of this skew, so that a few are large."""

QUIET_PACE: Final = 0.15
"""How often the curve moves and orders come outside the busy hours, against inside them."""

CORRELATIONS: Final = [0.70, 0.88, 0.96, 0.99, 1.0, 0.99, 0.98, 0.96, 0.94, 0.93, 0.92, 0.90]
"""Of each month with the fifth, as in SOFR's daily changes from March to June 2026."""

TURNS: Final = [2.2, 2.5, 2.8, 3.1, 0.0, -0.5, -0.35, -0.2, -0.05, 0.1, 0.2, 0.3]
"""The angle that shares the rest of each month's variance between the slope and the curvature."""

LEAST_ACTIVITY: Final = 0.1
ACTIVITY_OF_NEXT_MONTH: Final = 0.75
ACTIVITY_OF_A_STRATEGY: Final = 0.15


class CurveContract:
    """How a contract's value follows from the factors, which are in the product's coarsest ticks."""

    def __init__(self, contract: Contract, home: float, loadings: list[float], units_per_tick: float) -> None:
        self.contract = contract
        self.symbol = contract.symbol
        self.loadings = loadings
        self.value = home
        """In the contract's units. It stays as it was when the contract expired."""
        self.units_per_tick = units_per_tick
        self.activity = 1.0
        self.size_share = 1.0
        """Its median uninformed order, as a share of the product's `size`."""
        self.depth: int | None = None
        """The lots that the venue file gives to each of its prices."""
        self.spread = 1.0
        """The least that the makers quote on average, in its own ticks."""
        self.months: list[tuple[int, int, float]] = []
        """For each leg: its place in the strip, its ratio, and the units that a tick of it adds."""

    def worth(self) -> float:
        """What a unit of its price is worth to one lot, in ticks of one outright lot."""
        _, ratio, units = self.months[0]
        return ratio / units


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
        self._rng, self._news_rng = (
            Random(f"{seed} {settings.product} curve"),
            Random(f"{seed} {settings.product} news"),
        )
        self._move_ticks = settings.volatility / sqrt(MOVES_A_MINUTE) / exp(MOVE_SKEW**2)
        self._news = {_into_day_ns(each.at): each.ticks for each in settings.news}
        hours = settings.busy_hours
        self._busy_from_ns = _into_day_ns(hours.start) if hours else 0
        self._busy_for_ns = (_into_day_ns(hours.end) - self._busy_from_ns) % DAY_NS if hours else 0
        self.instruments = _instruments(settings, contracts, last_prices, self._rng.uniform(0.2, 0.8))
        self.months = [each for each in self.instruments.values() if not each.contract.legs]
        self.news_ns = self._news_after(start_ns)
        self._move_ns = self._move_after(start_ns) if settings.volatility else NEVER_NS
        self.next_ns = min(self.news_ns, self._move_ns)
        """When the values next change."""

    def pace(self, time_ns: int) -> float:
        is_quiet = 0 < self._busy_for_ns <= (time_ns - self._busy_from_ns) % DAY_NS
        return QUIET_PACE if is_quiet else 1.0

    def move_to(self, time_ns: int) -> None:
        while (now_ns := self.next_ns) <= time_ns:
            if now_ns == self.news_ns:
                rng, ticks = self._news_rng, self._news[now_ns % DAY_NS]
                self.news_ns = self._news_after(now_ns)
            else:
                rng, ticks = self._rng, self._move_ticks * self._rng.lognormvariate(0.0, MOVE_SKEW)
                self._move_ns = self._move_after(now_ns)
            level, slope, curvature = rng.gauss(0.0, ticks), rng.gauss(0.0, ticks), rng.gauss(0.0, ticks)
            for each in self.instruments.values():
                if not each.contract.has_expired(now_ns):
                    on = each.loadings
                    each.value += on[0] * level + on[1] * slope + on[2] * curvature
            self.next_ns = min(self.news_ns, self._move_ns)

    def _move_after(self, time_ns: int) -> int:
        """At any instant, so that no order can be timed to miss the moves."""
        while True:
            time_ns += 1 + int(self._rng.expovariate(MOVES_A_MINUTE / 60) * SECOND_NS)
            if self._rng.random() < self.pace(time_ns):
                return time_ns

    def _news_after(self, time_ns: int) -> int:
        return min([time_ns + 1 + (at_ns - time_ns - 1) % DAY_NS for at_ns in self._news], default=NEVER_NS)


def months_of(product: str, contracts: list[Contract]) -> list[Contract]:
    return [contract for contract in contracts if contract.strip == product and not contract.legs]


def _into_day_ns(at: time) -> int:
    return (at.hour * 3600 + at.minute * 60 + at.second) * SECOND_NS


def of_month(figures: list[Figure], place: int) -> Figure:
    """The last figure serves for any later month."""
    return figures[min(place, len(figures) - 1)]


def _share_of_largest(figures: list[float], place: int, otherwise: float) -> float:
    return of_month(figures, place) / max(figures) if figures else otherwise


def _loadings(place: int, size: float) -> list[float]:
    row = min(place, len(CORRELATIONS) - 1)
    rest = size * sqrt(1 - CORRELATIONS[row] ** 2)
    return [size * CORRELATIONS[row], rest * cos(TURNS[row]), rest * sin(TURNS[row])]


def _instruments(
    settings: Reactive, contracts: list[Contract], last_prices: Mapping[str, int], offset: float
) -> dict[str, CurveContract]:
    """The months, and the strategies that are made of them alone."""
    months = months_of(settings.product, contracts)
    coarsest, found = max([month.tick.size for month in months]), dict[str, CurveContract]()
    for place, month in enumerate(months):
        scale = float(coarsest / month.tick.size)
        home = last_prices.get(month.symbol, month.reference_price or 0) + offset
        size = scale * _share_of_largest(settings.relative_volatility, place, 1.0)
        found[month.symbol] = each = CurveContract(month, home, _loadings(place, size), scale)
        usual = max(ACTIVITY_OF_NEXT_MONTH**place, LEAST_ACTIVITY)
        each.activity = _share_of_largest(settings.relative_activity, place, usual)
        each.size_share = _share_of_largest(settings.relative_size, place, sqrt(each.activity))
        each.depth = of_month(settings.depth, place) if settings.depth else None
        each.spread = of_month(settings.spread, place) if settings.spread else 1.0
        each.months = [(place, 1, scale)]
    for contract in contracts:
        if contract.legs and contract.formula and all(leg in found for leg in contract.legs):
            legs = list(zip([found[leg] for leg in contract.legs], contract.formula.weights, strict=True))
            loadings = [sum([weight * leg.loadings[factor] for leg, weight in legs]) for factor in range(3)]
            home = sum([weight * leg.value for leg, weight in legs])
            units_per_tick = float(coarsest / contract.tick.size) * contract.tick.step
            found[contract.symbol] = each = CurveContract(contract, home, loadings, units_per_tick)
            each.activity = ACTIVITY_OF_A_STRATEGY * sum([leg.activity for leg, _ in legs]) / len(legs)
            each.size_share = sqrt(each.activity)
            each.months = [
                (leg.months[0][0], ratio, weight * leg.units_per_tick)
                for (leg, weight), ratio in zip(legs, contract.formula.ratios, strict=True)
            ]
    return found
