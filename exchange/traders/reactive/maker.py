"""A market maker in one product. It decides on what it sees, and its orders arrive after its latency."""

from functools import partial
from random import Random
from typing import Final

from exchange.model.commands import PlaceOrder
from exchange.model.instructions import Instructions
from exchange.model.orders import BUY, SELL
from exchange.model.phases import OPEN
from exchange.traders.reactive.curve import Curve, CurveContract
from exchange.traders.reactive.impact import Impact
from exchange.traders.reactive.quotes import MakerQuote, Quotes
from exchange.traders.reactive.settings import MakerStyle
from exchange.traders.reactive.venue import MarketAccess

LIMIT_IN_QUOTES: Final = 8
"""Its limit, for the product and for any month, is this many of its largest quotes."""

SKEW_AT_LIMIT_TICKS: Final = 1.5
_POST_ONLY: Final = Instructions(post_only=True)


class Maker:
    def __init__(
        self,
        style: MakerStyle,
        instruments: list[CurveContract],
        *,
        median_order: int,
        curve: Curve,
        impact: Impact,
        venue: MarketAccess,
        rng: Random,
    ) -> None:
        self.name = style.name
        self.quotes = {
            each.symbol: Quotes(style.name, each, venue.group(each.symbol), median_order, style.largest_quote)
            for each in instruments
        }
        self._latency_ns, self._patience_ns = style.latency_ms * 1e6, style.patience_s * 1e9
        self._curve, self._impact, self._venue, self._rng = curve, impact, venue, rng
        self._limit = LIMIT_IN_QUOTES * style.largest_quote * median_order
        self._held = [0] * len(curve.months)
        self._has_new_fills = self._stands_aside = False

    def record_fill(self, instrument: CurveContract, lots: int) -> None:
        for month, ratio, _ in instrument.months:
            self._held[month] += lots * ratio
        self._has_new_fills = True
        if (quotes := self.quotes.get(instrument.symbol)) is not None:
            quotes.needs_a_look = True

    def open(self) -> None:
        """Its first quotes take no time, so that a client finds full books from the start."""
        for quotes in self.quotes.values():
            quotes.follow(self._curve.value(quotes.instrument))
            self._plan_renewal(quotes)
            self._arrive(quotes, [], quotes.changes(renew=True)[1])

    def look_at_everything(self) -> None:
        if self._has_new_fills or self._stands_aside != self._curve.is_news_due():
            self._stands_aside = self._curve.is_news_due()
            self._lean_against_inventory()
        shift = self._impact.of_clients() + self._impact.makers_guess()
        for quotes in self.quotes.values():
            self._look(quotes, shift)

    def look_at(self, quotes: Quotes) -> None:
        quotes.needs_a_look = True
        self._look(quotes, self._impact.of_clients() + self._impact.makers_guess())

    def _look(self, quotes: Quotes, shift: float) -> None:
        quotes.follow(self._curve.value(quotes.instrument) + shift * quotes.instrument.on_level)
        now_ns = self._venue.now_ns
        renew = now_ns >= quotes.renew_ns
        if not (quotes.needs_a_look or renew) or quotes.is_in_flight or quotes.book.phase is not OPEN:
            return
        if renew:
            self._plan_renewal(quotes)
        gone, new = quotes.changes(renew)
        if gone or new:
            quotes.is_in_flight = True
            arrival_ns = now_ns + int(self._latency_ns * self._rng.uniform(0.5, 1.5))
            self._venue.at(arrival_ns, partial(self._arrive, quotes, gone, new))

    def _plan_renewal(self, quotes: Quotes) -> None:
        wait_ns = self._rng.expovariate(quotes.instrument.activity) * self._patience_ns
        quotes.renew_ns = self._venue.now_ns + int(wait_ns)

    def _arrive(self, quotes: Quotes, gone: list[MakerQuote], new: list[MakerQuote]) -> None:
        """Post only, since the book may have moved on the way. What is refused waits for the next look."""
        for quote in gone:
            if (order := quotes.order_of(quote)) is not None:
                self._venue.cancel(order)
        quotes.is_in_flight = False
        for quote in new if quotes.book.phase is OPEN else []:
            quote.order_id = self._venue.place(
                PlaceOrder(
                    time_ns=0,
                    owner=self.name,
                    order_id=0,
                    cl_ord_id="",
                    symbol=quotes.instrument.symbol,
                    side=quote.side,
                    quantity=quote.lots,
                    price=quote.price,
                    instructions=_POST_ONLY,
                )
            )
        if any(quotes.order_of(quote) is None for quote in quotes.live):
            quotes.needs_a_look = True

    def _lean_against_inventory(self) -> None:
        """Each month is skewed by its own position and the product's, equally. At the limit a side is pulled.

        In the second before news, both are.
        """
        self._has_new_fills, total = False, sum(self._held)
        for quotes in self.quotes.values():
            skew, net, full = 0.0, quotes.instrument.net_lots(), set[bool]()
            for month, ratio, units in quotes.instrument.months:
                skew -= units * (total + self._held[month]) / 2
                if abs(self._held[month]) >= self._limit:
                    full.add(self._held[month] * ratio > 0)
            if net and abs(total) >= self._limit:
                full.add(total * net > 0)
            quotes.skew = skew * SKEW_AT_LIMIT_TICKS / self._limit
            pulled = [side for side in (BUY, SELL) if self._stands_aside or (side is BUY) in full]
            if pulled != quotes.pulled:
                quotes.pulled, quotes.needs_a_look = pulled, True
