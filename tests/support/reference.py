"""The matching rules written as plainly as possible: one list of orders, searched afresh at every step.

It shares no logic with the engine, only the commands and the contracts' settings.
"""

import copy
import dataclasses
from dataclasses import dataclass

from exchange.values.commands import CancelAll, CancelOrder, PlaceOrder, SetPhase
from exchange.values.protections import Protections
from tests.support.reference_shares import among_aggregates, among_orders, auction_price


@dataclass(eq=False)
class Order:
    id: int
    owner: str
    symbol: str
    side: int
    price: int | None
    tif: str
    open: int
    stop: int | None
    display: int | None
    minimum: int | None
    post_only: bool
    expiry: int | None
    shown: int = 0
    filled: int = 0
    time: int = 0
    priority: int | None = None


def shown(orders):
    return sum(order.shown for order in orders)


class Reference:
    def __init__(self, contracts, most_trades=10**9):
        self.most_trades, self.trades = most_trades, 0
        self.contracts = {contract.symbol: contract for contract in contracts}
        self.phases = dict.fromkeys(self.contracts, "open")
        self.last = {}
        self.orders = []
        self.clock = self.now = 0
        self.reports, self.prints = [], []

    def apply(self, c):
        self.reports, self.now, self.trades = [], c.time_ns, 0
        for order in [
            order for order in self.orders if order.expiry is not None and order.expiry <= self.now
        ]:
            self.cancel(order)
        if isinstance(c, PlaceOrder):
            x = c.instructions
            self.place(
                Order(
                    c.order_id,
                    c.owner,
                    c.symbol,
                    c.side,
                    c.price,
                    c.time_in_force,
                    c.quantity,
                    x.stop_price,
                    x.display,
                    x.minimum,
                    x.post_only,
                    x.expire_ns,
                )
            )
        elif isinstance(c, CancelAll):
            for order in [order for order in self.orders if order.owner == c.owner]:
                self.cancel(order)
        elif isinstance(c, SetPhase):
            self.set_phase([symbol for symbol in c.symbols if self.phases[symbol] != c.phase], c.phase)
        else:
            self.amend(c)
        self.run_stops()
        return self.reports

    # What is where

    def side(self, symbol, side):
        orders = [o for o in self.orders if (o.symbol, o.side) == (symbol, side) and o.stop is None]
        return sorted(orders, key=lambda order: (-side * order.price, order.time))

    def top(self, symbol, side):
        orders = self.side(symbol, side)
        return [order for order in orders if order.price == orders[0].price]

    def implied(self, symbol, side):
        """(price, level, level) for each route, straight from the table in the rules."""
        for spread in self.contracts.values():
            if (
                spread.legs
                and spread.implied
                and all(self.phases[s] == "open" for s in (spread.symbol, *spread.legs))
            ):
                near, far = spread.legs
                table = {
                    spread.symbol: ((near, side), (far, -side), -1),
                    near: ((spread.symbol, side), (far, side), +1),
                    far: ((near, side), (spread.symbol, -side), -1),
                }
                if symbol in table:
                    one, other, sign = table[symbol]
                    if (one := self.top(*one)) and (other := self.top(*other)):
                        yield one[0].price + sign * other[0].price, one, other

    def best_against(self, order, limit):
        explicit, routes = self.top(order.symbol, -order.side), list(self.implied(order.symbol, -order.side))
        price = min(
            [o.price for o in explicit] + [at for at, _, _ in routes],
            key=lambda at: at * order.side,
            default=None,
        )
        if price is None or (limit is not None and (price - limit) * order.side > 0):
            return None
        return (
            price,
            [o for o in explicit if o.price == price],
            [levels for at, *levels in routes if at == price],
        )

    def rules(self, order):
        return self.contracts[order.symbol].protections or Protections()

    def mark(self, order):
        return self.last.get(order.symbol, self.contracts[order.symbol].reference_price)

    # Arriving and leaving

    def objection(self, o):
        phase, rules, is_stop = self.phases[o.symbol], self.rules(o), o.stop is not None
        rests = o.price is not None and o.tif not in ("ioc", "fok")
        beside = [
            x
            for x in self.side(o.symbol, o.side)
            if (x.owner, x.price) == (o.owner, o.price) and x.id != o.id
        ]
        centre = o.stop if is_stop else self.mark(o)
        checks = [
            ("not_open", phase in ("halted", "closed")),
            ("not_open", phase != "open" and (o.post_only or (not is_stop and (not rests or o.minimum)))),
            ("terms", o.expiry is not None and o.expiry <= self.now),
            ("terms", (o.minimum or 0) > o.open),
            ("terms", o.display and not rests),
            ("terms", o.post_only and (not rests or is_stop or o.minimum)),
            ("would_trade", o.post_only and self.best_against(o, o.price)),
            ("terms", is_stop and o.symbol in self.last and (self.last[o.symbol] - o.stop) * o.side >= 0),
            ("too_large", rules.largest_order and o.open + o.filled > rules.largest_order),
            (
                "outside_band",
                rules.price_band and o.price is not None and abs(o.price - centre) > rules.price_band,
            ),
            (
                "splitting",
                rules.reject_splitting
                and rests
                and not is_stop
                and len(beside) >= (rules.orders_per_level or 10**9),
            ),
        ]
        return next((reason for reason, applies in checks if applies), None)

    def place(self, order):
        reason = self.objection(order)
        self.reports.append(("rejected", order.id, reason) if reason else ("accepted", order.id, order.open))
        if not reason:
            self.enter(order)

    def amend(self, c):
        order = next((o for o in self.orders if (o.id, o.owner) == (c.order_id, c.owner)), None)
        if order is None:
            return self.reports.append(("refused", c.order_id, "not_live"))
        if isinstance(c, CancelOrder):
            return self.cancel(order)
        new = dataclasses.replace(order, price=c.price, open=max(0, c.quantity - order.filled))
        new.minimum = None if order.stop is None else order.minimum
        in_place = c.price == order.price and 0 < new.open <= order.open
        if (
            new.open
            and (not in_place or order.stop is not None or self.phases[order.symbol] in ("halted", "closed"))
            and (reason := self.objection(new))
        ):
            return self.reports.append(("refused", order.id, reason))
        self.reports.append(("replaced", order.id, new.open))
        if in_place:
            order.open, order.shown = new.open, min(order.shown, new.open)
            return None
        self.orders.remove(order)
        return self.enter(new) if new.open else None

    def cancel(self, order):
        order.open = 0
        self.orders = [each for each in self.orders if each.open]
        self.reports.append(("cancelled", order.id, 0))

    def enter(self, order):
        if self.phases[order.symbol] == "open" and order.stop is None:
            if needed := order.open if order.tif == "fok" else order.minimum:
                trial, tried = copy.deepcopy((self, order), {id(self.contracts): self.contracts})
                trial.match(tried)
                if tried.filled - order.filled < needed:
                    self.cancel(order)
            self.match(order)
            if order.open and (order.price is None or order.tif == "ioc"):
                self.cancel(order)
        if order.open:
            self.rest(order)

    def rest(self, order):
        others, rule = (
            self.side(order.symbol, order.side),
            self.contracts[order.symbol].policy.priority_rule(),
        )
        self.go_to_the_back(order)
        if order.stop is None and all((order.price - other.price) * order.side > 0 for other in others):
            for other in others:
                other.priority = None
            if rule and order.shown > rule.collar:
                order.priority = rule.cap
        self.orders.append(order)

    def go_to_the_back(self, order):
        self.clock += 1
        order.time, order.priority, order.shown = (
            self.clock,
            None,
            min(order.display or order.open, order.open),
        )

    def run_stops(self):
        due = []
        while True:
            stops = [o for o in self.orders if o.stop is not None and o not in due]
            hit = [
                o
                for o in stops
                if any(s == o.symbol and (price - o.stop) * o.side >= 0 for s, price in self.prints)
            ]
            due += sorted(hit, key=lambda order: order.time)
            self.prints = []
            if not due:
                return
            order = due.pop(0)
            self.orders.remove(order)
            order.stop = None
            self.reports.append(("triggered", order.id, order.open))
            self.enter(order)

    # Trading

    def match(self, order):
        rules = self.rules(order)
        limit = (
            self.mark(order) + rules.price_band * order.side
            if order.price is None and rules.price_band
            else order.price
        )
        while order.open and (best := self.best_against(order, limit)):
            price, explicit, routes = best
            if self.is_too_much(order, explicit, routes):
                self.cancel(order)
                return
            own = [
                o
                for level in [explicit, *(level for levels in routes for level in levels)]
                for o in self.own_within_reach(order, level)
            ]
            if not rules.self_trade or not own:
                self.trade_at(order, price, explicit, routes)
                continue
            if explicit and self.contracts[order.symbol].policy.name == "fifo":
                ahead = explicit[: explicit.index(own[0])] if own[0] in explicit else explicit
                if ahead:
                    self.trade_at(order, price, ahead, [])
                    continue
                own = own[:1]
            for each in own * (rules.self_trade != "cancel_incoming") + [order] * (
                rules.self_trade != "cancel_resting"
            ):
                self.cancel(each)

    def is_too_much(self, order, explicit, routes):
        """By the most trades that sharing this price could make."""

        def most(level, lots):
            if level and self.contracts[level[0].symbol].policy.name == "fifo":
                return sum(shown(level[:n]) < lots for n in range(len(level)))
            return min(len(level), lots)

        trades = most(explicit, order.open)
        for levels in routes:
            trades += 1 + sum(most(level, min(order.open, *map(shown, levels))) for level in levels)
        return self.trades + min(trades, 3 * order.open) > self.most_trades

    def own_within_reach(self, order, level):
        is_fifo = level and self.contracts[level[0].symbol].policy.name == "fifo"
        return [
            o
            for n, o in enumerate(level)
            if o.owner == order.owner and (not is_fifo or shown(level[:n]) < order.open)
        ]

    def trade_at(self, order, price, explicit, routes):
        got = self.serve_priority(explicit, order.open)
        aggregates = [
            {
                "levels": levels,
                "size": min(map(shown, levels)),
                "time": max(level[0].time for level in levels),
            }
            for levels in [[[o for o in explicit if o.shown]], *routes]
            if levels[0]
        ]
        among_aggregates(self.contracts[order.symbol].policy, aggregates, order.open - sum(got.values()))
        if aggregates and len(aggregates[0]["levels"]) == 1:
            self.share(explicit, aggregates.pop(0)["lots"], got)
        for resting in [each for each in explicit if each in got]:
            self.trades += 1
            self.take(order, got[resting], price)
            self.fill(resting, got[resting], price)
        for route in [
            route for route in sorted(aggregates, key=lambda route: route["time"]) if route["lots"]
        ]:
            self.trades += 1
            self.take(order, route["lots"], price)
            for level in route["levels"]:
                given = self.serve_priority(level, route["lots"])
                self.share(level, route["lots"] - sum(given.values()), given)
                for resting in [each for each in level if each in given]:
                    self.trades += 1
                    self.fill(resting, given[resting], resting.price)

    def serve_priority(self, level, lots):
        got = {order: min(order.priority, order.shown, lots) for order in level if order.priority and lots}
        for order, share in got.items():
            order.priority -= share
            order.shown -= share
        return got

    def share(self, level, lots, got):
        level = [order for order in level if order.shown]
        if level and lots:
            policy = self.contracts[level[0].symbol].policy
            for order, share in zip(level, among_orders(policy, [o.shown for o in level], lots), strict=True):
                if share:
                    got[order] = got.get(order, 0) + share
                    order.shown -= share

    def take(self, order, lots, price):
        order.shown = max(order.shown - lots, 0)
        self.fill(order, lots, price)

    def fill(self, order, lots, price):
        order.open -= lots
        order.filled += lots
        self.reports.append(("fill", order.id, lots, price))
        self.last[order.symbol] = price
        self.prints.append((order.symbol, price))
        if not order.shown and order in self.orders:
            self.go_to_the_back(order) if order.open else self.orders.remove(order)

    # The trading day

    def set_phase(self, symbols, phase):
        self.phases.update(dict.fromkeys(symbols, phase))
        for order in [o for o in self.orders if phase == "closed" and o.symbol in symbols and o.tif == "day"]:
            self.cancel(order)
        if phase == "open":
            for symbol in sorted(symbols, key=lambda symbol: "-" in symbol):
                self.auction(symbol)
            for symbol, side in [
                (s, side) for s in self.contracts for side in (1, -1) if "-" in s and self.phases[s] == "open"
            ]:
                while (level := self.top(symbol, side)) and (
                    best := self.best_against(level[0], level[0].price)
                ):
                    if self.is_too_much(level[0], *best[1:]):
                        self.cancel(level[0])
                    else:
                        self.trade_at(level[0], *best)

    def auction(self, symbol):
        bids, offers = self.side(symbol, 1), self.side(symbol, -1)
        if bids and offers and bids[0].price >= offers[0].price:
            price = auction_price(
                *([(o.price, o.open) for o in side] for side in (bids, offers)),
                self.contracts[symbol].reference_price,
            )
            for bid in [bid for bid in bids if bid.price >= price]:
                for offer in [offer for offer in offers if offer.price <= price]:
                    if lots := min(bid.open, offer.open):
                        self.take(bid, lots, price)
                        self.take(offer, lots, price)
