"""Sets a venue's reactive traders going, and knows their fair values."""

from collections.abc import Mapping

from exchange.config import Venue
from exchange.traders.reactive.curve import Curve
from exchange.traders.reactive.population import Population
from exchange.traders.reactive.venue import MarketAccess
from exchange.venue.clock import DAY_NS, LATEST_NS
from exchange.venue.market import Market
from exchange.venue.timeline.source import EventSource


def curves_of(venue: Venue, last_prices: Mapping[str, int], start_ns: int) -> list[Curve]:
    """Any number of copies move alike."""
    settings = venue.settings
    return [
        Curve(each, venue.contracts, settings.seed, last_prices, start_ns)
        for each in settings.background.reactive
    ]


class ReactiveTraders(EventSource):
    def __init__(self, venue: Venue, market: Market, last_prices: Mapping[str, int], start_ns: int) -> None:
        self._traders = traders = MarketAccess(market, start_ns)
        background = venue.settings.background
        for settings, curve in zip(background.reactive, curves_of(venue, last_prices, start_ns), strict=True):
            market.listeners.append(Population(settings, curve, traders, venue.settings.seed).hear)

    def next_ns(self) -> int | None:
        return self._traders.next_ns()

    def fire(self) -> None:
        self._traders.fire()


class CurveTrack:
    """The fair values at any time, apart from the market. Times must not go back."""

    def __init__(self, venue: Venue, last_prices: Mapping[str, int], start_ns: int) -> None:
        self._curves = curves_of(venue, last_prices, start_ns)
        self._curve_of = {symbol: curve for curve in self._curves for symbol in curve.instruments}

    def next_ns(self) -> int:
        return min([curve.next_ns for curve in self._curves]) if self._curves else LATEST_NS + DAY_NS

    def move_to(self, time_ns: int) -> None:
        for curve in self._curves:
            curve.move_to(time_ns)

    def value(self, symbol: str, time_ns: int) -> float | None:
        if (curve := self._curve_of.get(symbol)) is None:
            return None
        curve.move_to(time_ns)
        return curve.instruments[symbol].value
