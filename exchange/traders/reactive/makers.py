"""A product's market makers. They share one estimate, and no order of theirs is ever left too near it."""

from collections.abc import Callable
from functools import partial
from math import inf
from random import Random
from typing import Final

from exchange.model.orders import BUY, SELL, Order, opposite
from exchange.model.phases import OPEN
from exchange.traders.reactive.curve import of_month
from exchange.traders.reactive.impact import Impact
from exchange.traders.reactive.quotes import Quotes
from exchange.traders.reactive.settings import CURVE_MAKER, MAKER_NAMES, MONTH_MAKERS, Reactive
from exchange.traders.reactive.supply import Supply
from exchange.traders.reactive.venue import MarketAccess, best_against, largest_order, within_band

RENEWALS_AN_ORDER: Final = 1.6
"""For each uninformed order, a maker cancels its largest orders on one side and sends them again so many times."""

LATE_SHARE: Final = 0.35
"""Of the stale orders in a book where the informed win the race."""


class QuotedContract:
    def __init__(self, supply: Supply, venue: MarketAccess, rng: Random) -> None:
        self.instrument = supply.instrument
        self.quotes: list[Quotes] = []
        self.low, self.high = inf, -inf
        """While the estimate is between these two, none of the quotes needs a look."""
        protections = self.instrument.contract.protections
        most = protections.orders_per_level if protections else None
        for style in (*MONTH_MAKERS, CURVE_MAKER):
            slots = [slot for slot in supply.slots if slot.style is style]
            if most and len(slots) > most:
                keenest = slots[:1] if most > 1 or style is MONTH_MAKERS[0] else []
                slots = keenest + slots[len(slots) - most + len(keenest) :]
            self.quotes += [Quotes(supply, slots, side, venue, rng) for side in (BUY, SELL) if slots]

    def note_limits(self) -> None:
        self.low, self.high = -inf, inf
        for quotes in self.quotes:
            above = inf if quotes.is_on_its_way else quotes.add_above
            low, high = (quotes.cancel_below, above) if quotes.side is BUY else (-above, -quotes.cancel_below)
            self.low, self.high = max(self.low, low), min(self.high, high)


class Makers:
    def __init__(
        self, settings: Reactive, supplies: list[Supply], impact: Impact, venue: MarketAccess, rng: Random
    ) -> None:
        self._impact, self._venue, self._rng = impact, venue, rng
        self._quoted = {each.instrument.symbol: QuotedContract(each, venue, rng) for each in supplies}
        self._every = [quotes for each in self._quoted.values() for quotes in each.quotes]
        self._renewals = [each.instrument.activity / len(each.instrument.months) ** 2 for each in supplies]
        self._orders_a_second = settings.orders_per_minute / 60
        self._has_own_renewals = bool(settings.renewals_per_minute)
        """Whether `_renewals` are rates for a second, and not shares of what the uninformed orders bring."""
        if self._has_own_renewals:
            usual = RENEWALS_AN_ORDER * self._orders_a_second / sum(self._renewals)
            self._renewals = [
                usual * self._renewals[place]
                if each.instrument.contract.legs
                else of_month(settings.renewals_per_minute, place) / 60
                for place, each in enumerate(supplies)
            ]
        self._given_up: dict[int, Order] = {}
        self._stands_aside = False
        self._is_behind = False
        """Whether the estimate has moved since they last looked."""

    def open(self) -> None:
        """The first quotes take no time, so that a client finds full books from the start."""
        for quotes in self._every:
            self._arrive(quotes, renews=False)

    def look(self) -> None:
        self.decide()
        self.cancel()

    def decide(self) -> None:
        """Gives up the orders that are now too near the estimate. `cancel` must follow before any client can act."""
        self._is_behind = False
        for each in self._quoted.values():
            estimate = self._impact.estimate(each.instrument)
            if each.low <= estimate < each.high and not self._stands_aside:
                continue
            for quotes in each.quotes:
                height = -inf if self._stands_aside else estimate * quotes.side
                if height < quotes.cancel_below:
                    self._given_up.update({order.id: order for order in quotes.give_up(height)})
                    self._send(quotes)
                elif height >= quotes.add_above:
                    self._send(quotes)
            each.note_limits()

    def cancel(self) -> None:
        self._cancel_all_but([])

    def cancel_all_but_a_few(self, is_wanted: Callable[[Order], bool]) -> list[Order]:
        """Returns some orders on one side of one book that a taker wants, and whose cancels come too late."""
        wanted, late = [order for order in self._given_up.values() if is_wanted(order)], list[Order]()
        if wanted:
            one = self._rng.choice(wanted)
            room = largest_order(self._venue.book(one.symbol))
            for order in wanted:
                is_beside = order.symbol == one.symbol and order.side is one.side
                if is_beside and order.open <= room and self._rng.random() < LATE_SHARE:
                    late.append(order)
                    room -= order.open
        self._cancel_all_but(late)
        return late

    def _cancel_all_but(self, late: list[Order]) -> None:
        if self._given_up:
            kept = {order.id: order for order in late}
            for order in self._given_up.values():
                if order.open and order.id not in kept:
                    self._venue.cancel(order)
            for name in MAKER_NAMES:
                self._venue.flush(name)
            self._given_up = kept

    def has_given_up(self, order: Order) -> bool:
        return order.id in self._given_up

    def stand_aside(self) -> None:
        self._stands_aside = True
        self.look()

    def come_back(self) -> None:
        if self._stands_aside:
            self._stands_aside = False
            for quotes in self._every:
                self._send(quotes)

    def hear_of_fill(self, order: Order, time_ns: int) -> None:
        if not self._is_behind:
            self._is_behind = True
            self._venue.at(time_ns, self.look)
        if 2 * order.open <= order.quantity:
            self.hear_of_loss(order)

    def hear_of_loss(self, order: Order) -> None:
        """An order has left the book, or half of it has. Its maker replaces it, and any that it held back move up."""
        for quotes in self._quoted[order.symbol].quotes:
            if (order.owner == quotes.style.name) if order.side is quotes.side else quotes.is_held_back:
                self._send(quotes, order.updated_ns)

    def pass_a_second(self, pace: float) -> None:
        self.look()
        for quotes in self._every:
            if quotes.is_held_back and not quotes.is_on_its_way and quotes.book.phase is OPEN:
                self._move_the_band(quotes)
                self._send(quotes)
        rate, after_s = RENEWALS_AN_ORDER * (self._orders_a_second * pace), 0.0
        if self._has_own_renewals:
            rate = sum(self._renewals) * pace
        while (after_s := after_s + self._rng.expovariate(rate)) < 1:
            quoted = self._rng.choices(list(self._quoted.values()), self._renewals)[0]
            renew = partial(self._arrive, self._rng.choice(quoted.quotes), True)
            self._venue.at(self._venue.now_ns + int(after_s * 1e9), renew)

    def _send(self, quotes: Quotes, since_ns: int = 0) -> None:
        if not quotes.is_on_its_way:
            quotes.is_on_its_way = True
            delay_ns = int(quotes.style.delay_ms * 1e6 * self._rng.uniform(0.5, 1.5))
            self._venue.at(max(since_ns, self._venue.now_ns) + delay_ns, partial(self._arrive, quotes, False))

    def _arrive(self, quotes: Quotes, renews: bool) -> None:
        """Orders are priced as they arrive, so none is stale."""
        if self._is_behind:
            self.look()
        was_on_its_way, quotes.is_on_its_way = quotes.is_on_its_way, True
        if not self._stands_aside:
            quotes.replenish(self._impact.estimate(quotes.instrument) * quotes.side, renews)
        quotes.is_on_its_way = renews and was_on_its_way
        self._quoted[quotes.instrument.symbol].note_limits()

    def _move_the_band(self, quotes: Quotes) -> None:
        """When the price band has been left behind, a lot that two makers trade at its edge moves it along.

        The price is absurd, so they trade only if all that stands there is their own.
        """
        book, side, name = quotes.book, quotes.side, quotes.style.name
        level, group = book.ladders[side].best, self._venue.group(quotes.instrument.symbol)
        if level is None or within_band(book, side, level.price + side * 10**9) != level.price:
            return
        is_implied = any(route.price(side) == level.price for route in group.routes[quotes.instrument.symbol])
        is_best = best_against(group, book, opposite(side)) == level.price
        if is_best and not is_implied and all(order.owner in MAKER_NAMES for order in level):
            other = MONTH_MAKERS[0] if name == CURVE_MAKER.name else CURVE_MAKER
            self._venue.take(other.name, book, opposite(side), 1.0, level.price)
