"""Informed and uninformed takers. When they come, and what the uninformed want, follows from the seed alone."""

from functools import partial
from math import exp, floor, sqrt
from random import Random
from typing import Final

from exchange.limits import MAX_LOTS
from exchange.model.orders import BUY, SELL, Order, Side, opposite
from exchange.traders.reactive.curve import SECOND_NS, Curve, CurveContract
from exchange.traders.reactive.impact import Impact
from exchange.traders.reactive.makers import Makers
from exchange.traders.reactive.quotes import RELUCTANCE
from exchange.traders.reactive.settings import INFORMED, UNINFORMED, Reactive
from exchange.traders.reactive.venue import MarketAccess, best_against, within_band

INFORMED_EVERY_S: Final = 2.0
LEAST_EDGE_TICKS: Final = 0.03
SWEEPS_AT_ONCE: Final = 0.5
SWEEP_AFTER_S: Final = 0.02
"""What a move of the curve leaves behind is taken at once after that share of moves, or else about this late."""

CHILDREN: Final = 4.0
CHILD_EVERY_S: Final = 6.0
BUSY_SKEW: Final = 0.6
BUSY_FOR_S: Final = 120.0
"""The rate of parent orders is lognormal, with that skew, and forgets itself over this long."""

WORST_PRICE_TICKS: Final = 1.25

MAX_CLIPS: Final = 10


class Informed:
    """They take orders that are on the wrong side of both the value and the makers' estimate, and so never lose."""

    def __init__(self, curve: Curve, impact: Impact, venue: MarketAccess, rng: Random) -> None:
        self.was_cut_short = False
        """Whether the work limit has cancelled their last order."""
        self._impact, self._venue, self._rng = impact, venue, rng
        self._books = {symbol: (each, venue.book(symbol)) for symbol, each in curve.instruments.items()}

    def plan_a_second(self) -> None:
        if (after_s := self._rng.random() * INFORMED_EVERY_S) < 1:
            self._venue.at(self._venue.now_ns + int(after_s * SECOND_NS), self._sweep)

    def race(self, makers: Makers) -> None:
        """The curve has just moved, and the makers have decided what to cancel.

        The orders that they cancel too late are all in one book, and go to one order. So no stop that it sets off
        finds any left.
        """
        is_prompt, after_s = self._rng.random() < SWEEPS_AT_ONCE, self._rng.expovariate(1 / SWEEP_AFTER_S)
        if is_prompt and (late := makers.cancel_all_but_a_few(self._would_take)):
            self._take(late[0].symbol, opposite(late[0].side))
        makers.cancel()
        if is_prompt:
            self._sweep()
        else:
            self._venue.at(self._venue.now_ns + int(after_s * SECOND_NS), self._sweep)

    def _would_take(self, order: Order) -> bool:
        side = opposite(order.side)
        return (order.price or 0) * side <= self._limit(self._books[order.symbol][0], side)

    def _limit(self, instrument: CurveContract, side: Side) -> int:
        """The worst price that they would take, times the side."""
        worth = min(instrument.value * side, self._impact.estimate(instrument) * side)
        step = instrument.contract.tick.step
        return floor((worth - LEAST_EDGE_TICKS * instrument.units_per_tick) / step) * step

    def _sweep(self) -> None:
        for instrument, book in self._books.values():
            bid, offer = book.ladders[BUY].best, book.ladders[SELL].best
            if offer is not None and offer.price < instrument.value:
                self._take(instrument.symbol, BUY)
            elif bid is not None and bid.price > instrument.value:
                self._take(instrument.symbol, SELL)

    def _take(self, symbol: str, side: Side) -> None:
        """If the work limit refuses one order for everything, they send some that are too small for it to refuse."""
        self.was_cut_short = False
        self._take_up_to(symbol, side, MAX_LOTS)
        if self.was_cut_short:
            group = self._venue.group(symbol)
            for _ in range(MAX_CLIPS):
                self._take_up_to(symbol, side, group.work.limit.trades // group.trades_per_lot)

    def _take_up_to(self, symbol: str, side: Side, most: int) -> None:
        instrument, book = self._books[symbol]
        limit, lots = self._limit(instrument, side), 0
        for price, volume in book.ladders[opposite(side)].depth():
            if price * side > limit:
                break
            lots += volume
        if lots:
            self._venue.take(INFORMED, book, side, float(min(lots, most)), limit * side)


def uninformed_variances(settings: Reactive, traded: list[CurveContract]) -> list[float]:
    """Of the net lots that a second's parent orders bring to each contract."""
    size, skew = max(settings.size, 1.0), settings.size_skew
    square = size**2 * (exp(2 * skew**2) + 2 * (CHILDREN - 1) * exp(skew**2))
    per_activity = settings.orders_per_minute / 60 / sum([each.activity for each in traded])
    if settings.relative_size:
        return [
            per_activity * square * each.activity * max(each.size_share, 1 / size) ** 2 for each in traded
        ]
    return [per_activity * square * each.activity**2 for each in traded]


class Uninformed:
    """Parent orders come in clusters, and each is worked as a few children on one side."""

    def __init__(
        self,
        settings: Reactive,
        traded: list[CurveContract],
        impact: Impact,
        venue: MarketAccess,
        rng: Random,
    ) -> None:
        self._median_order, self._skew = settings.size, settings.size_skew
        self._parents_a_second = settings.orders_per_minute / 60 / CHILDREN
        self._traded, self._weights = traded, [each.activity for each in traded]
        self._impact, self._venue, self._rng = impact, venue, rng
        self._busy = rng.gauss(0.0, BUSY_SKEW)

    def plan_a_second(self, pace: float) -> None:
        rng = self._rng
        self._busy += rng.gauss(0.0, BUSY_SKEW * sqrt(2 / BUSY_FOR_S)) - self._busy / BUSY_FOR_S
        rate, after_s = pace * self._parents_a_second * exp(self._busy - BUSY_SKEW**2 / 2), 0.0
        while (after_s := after_s + rng.expovariate(rate)) < 1:
            instrument, side = (
                rng.choices(self._traded, self._weights)[0],
                BUY if rng.random() < 0.5 else SELL,
            )
            child_s = after_s
            while True:
                lots = self._median_order * instrument.size_share * rng.lognormvariate(0.0, self._skew)
                self._venue.at(
                    self._venue.now_ns + int(child_s * SECOND_NS), partial(self._send, instrument, side, lots)
                )
                child_s += rng.expovariate(1 / CHILD_EVERY_S)
                if rng.random() < 1 / CHILDREN:
                    break

    def _send(self, instrument: CurveContract, side: Side, lots: float) -> None:
        """They take the best price, unless it is absurd. If it is outside the price band, one lot moves the band."""
        book = self._venue.book(instrument.symbol)
        price = best_against(self._venue.group(instrument.symbol), book, side)
        worst = WORST_PRICE_TICKS * max(instrument.units_per_tick, float(instrument.contract.tick.step))
        worst += (instrument.spread - 1) / 2 * (1 + RELUCTANCE)
        if price is None or (price - self._impact.estimate(instrument)) * side > worst:
            return
        if within_band(book, side, price) is None:
            price, lots = within_band(book, opposite(side), price) or price, 1.0
        self._venue.take(UNINFORMED, book, side, lots, price)
