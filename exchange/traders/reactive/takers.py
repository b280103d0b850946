"""Informed and uninformed takers. When they come, and what the uninformed want, follows from the seed alone."""

from functools import partial
from math import ceil, exp, floor, sqrt
from random import Random
from typing import Final

from exchange.model.commands import PlaceOrder
from exchange.model.orders import BUY, IOC, SELL, Side, opposite
from exchange.model.phases import OPEN
from exchange.traders.reactive.curve import SECOND_NS, Curve, CurveContract
from exchange.traders.reactive.impact import LOTS_FOR_A_LASTING_TICK, Impact
from exchange.traders.reactive.settings import INFORMED, MAKER_NAMES, UNINFORMED, Reactive
from exchange.traders.reactive.venue import MarketAccess, allowed_lots, best_against, within_band

INFORMED_EVERY_S: Final = 3.0
INFORMED_LATENCY_NS: Final = 3_000_000
LEAST_EDGE_TICKS: Final = 0.15
INFORMED_LOTS_PER_TICK: Final = 75.0
"""In median orders, for each tick by which a quote has been left behind."""

SHARE_PER_TICK: Final = 0.8
MAX_EDGE_TICKS: Final = 20.0
TIMES_LARGER_AT_NEWS: Final = 3.0
CHILDREN: Final = 4.0
CHILD_EVERY_S: Final = 6.0
SIZE_SKEW: Final = 1.0
BUSY_SKEW: Final = 0.6
BUSY_FOR_S: Final = 120.0
"""The rate of parent orders is lognormal, with that skew, and forgets itself over this long."""

WORST_PRICE_TICKS: Final = 3.0


class Informed:
    """They know the jumps that have yet to leak out, and take whatever is on the wrong side of that value."""

    def __init__(
        self, settings: Reactive, curve: Curve, impact: Impact, venue: MarketAccess, rng: Random
    ) -> None:
        self._median_order = settings.size
        self._curve, self._impact, self._venue, self._rng = curve, impact, venue, rng
        self._books = [
            (each, venue.group(each.symbol).books[each.symbol]) for each in curve.instruments.values()
        ]

    def plan_a_second(self, has_news: bool) -> None:
        comes, when, zeal = self._rng.random(), self._rng.random(), self._rng.lognormvariate(-0.125, 0.5)
        if has_news:
            self._venue.at(self._venue.now_ns, partial(self._look, zeal * TIMES_LARGER_AT_NEWS))
        elif comes < 1 / INFORMED_EVERY_S:
            self._venue.at(self._venue.now_ns + int(when * SECOND_NS), partial(self._look, zeal))

    def _look(self, zeal: float) -> None:
        curve, impact = self._curve, self._impact.of_clients()
        for instrument, book in self._books:
            for side in (BUY, SELL):
                level = book.ladders[opposite(side)].best
                if level is None or book.phase is not OPEN:
                    continue
                value = (
                    curve.value(instrument) + instrument.moved_by(curve.hidden) + impact * instrument.on_level
                )
                ticks = (value - level.price) * side / instrument.units_per_tick
                if ticks >= LEAST_EDGE_TICKS:
                    lots = self._lots_a_tick(instrument, level.volume) * min(ticks, MAX_EDGE_TICKS) * zeal
                    limit = _no_better(
                        instrument, side, value - side * LEAST_EDGE_TICKS * instrument.units_per_tick
                    )
                    take = partial(_take, self._venue, INFORMED, instrument, side, lots, limit)
                    self._venue.at(self._venue.now_ns + INFORMED_LATENCY_NS, take)

    def _lots_a_tick(self, instrument: CurveContract, shown: int) -> float:
        """A larger quote draws larger orders, though not so large that their own impact would outrun the edge."""
        usual = INFORMED_LOTS_PER_TICK * self._median_order * instrument.activity
        return max(usual, min(SHARE_PER_TICK * (shown - usual), LOTS_FOR_A_LASTING_TICK * self._median_order))


class Uninformed:
    """Parent orders come in clusters, and each is worked as a few children on one side."""

    def __init__(
        self,
        settings: Reactive,
        traded: list[CurveContract],
        *,
        curve: Curve,
        impact: Impact,
        venue: MarketAccess,
        rng: Random,
    ) -> None:
        self._median_order = settings.size
        self._parents_a_second = settings.orders_per_minute / 60 / CHILDREN
        self._traded, self._weights = traded, [each.activity for each in traded]
        self._curve, self._impact, self._venue, self._rng = curve, impact, venue, rng
        self._busy = rng.gauss(0.0, BUSY_SKEW)

    def plan_a_second(self) -> None:
        rng = self._rng
        self._busy += rng.gauss(0.0, BUSY_SKEW * sqrt(2 / BUSY_FOR_S)) - self._busy / BUSY_FOR_S
        rate, after_s = self._parents_a_second * exp(self._busy - BUSY_SKEW**2 / 2), 0.0
        while (after_s := after_s + rng.expovariate(rate)) < 1:
            instrument, side = (
                rng.choices(self._traded, self._weights)[0],
                BUY if rng.random() < 0.5 else SELL,
            )
            child_s = after_s
            while True:
                lots = self._median_order * sqrt(instrument.activity) * rng.lognormvariate(0.0, SIZE_SKEW)
                self._venue.at(
                    self._venue.now_ns + int(child_s * SECOND_NS), partial(self._send, instrument, side, lots)
                )
                child_s += rng.expovariate(1 / CHILD_EVERY_S)
                if rng.random() < 1 / CHILDREN:
                    break

    def _send(self, instrument: CurveContract, side: Side, lots: float) -> None:
        """They take the best price, unless it is absurd.

        If the price band has been left behind, a maker's price is absurd, or an implied one is outside the band.
        One lot then moves the band along.
        """
        market = self._venue.group(instrument.symbol)
        book = market.books[instrument.symbol]
        if (price := best_against(market, book, side)) is None:
            return
        value = self._curve.value(instrument) + self._impact.of_clients() * instrument.on_level
        if (price - value) * side > WORST_PRICE_TICKS * instrument.units_per_tick:
            level, lots = book.ladders[opposite(side)].at(price), 1.0
            if level is None or level.oldest().owner not in MAKER_NAMES:
                return
        elif within_band(book, side, price) is None:
            price, lots = within_band(book, opposite(side), price) or price, 1.0
        _take(self._venue, UNINFORMED, instrument, side, lots, price)


def _no_better(instrument: CurveContract, side: Side, price: float) -> int:
    step = instrument.contract.tick.step
    return (floor(price / step) if side is BUY else ceil(price / step)) * step


def _take(
    venue: MarketAccess, owner: str, instrument: CurveContract, side: Side, lots: float, limit: int
) -> None:
    book = venue.group(instrument.symbol).books[instrument.symbol]
    if book.phase is OPEN and (price := within_band(book, side, limit)) is not None:
        venue.place(
            PlaceOrder(
                time_ns=0,
                owner=owner,
                order_id=0,
                cl_ord_id="",
                symbol=instrument.symbol,
                side=side,
                quantity=allowed_lots(book, lots),
                price=price,
                time_in_force=IOC,
            )
        )
