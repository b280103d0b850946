"""The maker of the strategies lays their legs off in the months."""

from typing import Final

from exchange.model.orders import BUY, SELL, Side
from exchange.traders.reactive.curve import CurveContract
from exchange.traders.reactive.impact import Impact
from exchange.traders.reactive.settings import CURVE_MAKER
from exchange.traders.reactive.venue import MarketAccess, best_against

LEAST_LOTS: Final = 5
"""In median orders. A smaller position is kept."""

SHARE_SPENT: Final = 0.5
"""Of the surplus from the second's fills. So to provoke a hedge and then sell to it cannot pay."""


class Hedger:
    def __init__(
        self, months: list[CurveContract], median_order: int, impact: Impact, venue: MarketAccess
    ) -> None:
        self._months, self._impact, self._venue = months, impact, venue
        self._least_lots = LEAST_LOTS * median_order
        self._held = [0] * len(months)
        self._own_surplus = self._makers_surplus = 0.0
        """What it, and all the makers, have earned in this second beyond what the potential has gained."""

    def record_surplus(self, surplus: float, is_own: bool) -> None:
        self._makers_surplus += surplus
        self._own_surplus += surplus if is_own else 0.0

    def record_fill(self, instrument: CurveContract, lots: int) -> None:
        for month, ratio, _ in instrument.months:
            self._held[month] += lots * ratio

    def pass_a_second(self) -> None:
        """The cheapest months go first."""
        if (budget := SHARE_SPENT * min(self._own_surplus, self._makers_surplus)) > 0:
            prices = [
                (self._price(n), n) for n, lots in enumerate(self._held) if abs(lots) >= self._least_lots
            ]
            for _, place in sorted(
                [(self._cost(n, 1, price), n) for price, n in prices if price is not None]
            ):
                budget -= self._lay_off(place, budget)
        self._own_surplus = self._makers_surplus = 0.0

    def _lay_off(self, place: int, budget: float) -> float:
        """Returns the most that it may have cost."""
        if (price := self._price(place)) is None:
            return 0.0
        lots = abs(self._held[place])
        while lots and self._cost(place, lots, price) > budget:
            lots //= 2
        cost = max(self._cost(place, lots, price), 0.0)
        if lots:
            book = self._venue.book(self._months[place].symbol)
            self._venue.take(CURVE_MAKER.name, book, self._side(place), float(lots), price)
        return cost

    def _side(self, place: int) -> Side:
        return SELL if self._held[place] > 0 else BUY

    def _price(self, place: int) -> int | None:
        symbol = self._months[place].symbol
        return best_against(self._venue.group(symbol), self._venue.book(symbol), self._side(place))

    def _cost(self, place: int, lots: int, price: int) -> float:
        return -self._impact.surplus(self._months[place], -lots * self._side(place), price)
