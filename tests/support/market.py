"""A group of books with a short way to give it commands and read its events."""

from decimal import Decimal

from exchange.allocation.fifo import Fifo
from exchange.book.group import BookGroup
from exchange.engine import apply
from exchange.model.commands import CancelOrder, PlaceOrder, ReplaceOrder, SetPhase
from exchange.model.contracts import Contract
from exchange.model.events import OrderRejected, RequestRefused, changed_orders
from exchange.model.instructions import Instructions
from exchange.model.orders import BUY, SELL, TimeInForce
from exchange.model.phases import Phase
from exchange.model.prices import Tick
from exchange.model.strategies import Kind, tick_and_formula
from exchange.model.trades import Matched

TICK = Tick(Decimal(1))


def contract(symbol="X", policy=None, number=1, **settings):
    if "legs" in settings:
        settings.setdefault("formula", tick_and_formula(Kind.CALENDAR, Decimal(1), [TICK, TICK])[1])
    return Contract(number, symbol, TICK, policy or Fifo(), **settings)


def strip(policy, months=("MAR", "JUN", "SEP"), spreads=("MAR-JUN", "JUN-SEP"), **settings):
    listed = [
        contract(month, policy, n, reference_price=100, **settings) for n, month in enumerate(months, 1)
    ]
    for symbol in spreads:
        listed.append(
            contract(
                symbol, policy, len(listed) + 1, legs=tuple(symbol.split("-")), reference_price=0, **settings
            )
        )
    return listed


def told(events):
    """Events as (what, order ID, ...) tuples, one for each report that they would cause."""
    reports = []
    for event in events:
        if isinstance(event, Matched):
            for trade in event.trades:
                sides = (order for order in (trade.taker, trade.maker) if order)
                reports += [("fill", order.id, trade.lots, trade.price) for order in sides]
        elif isinstance(event, RequestRefused):
            reports.append(("refused", event.request.order_id, event.rejection.reason))
        elif isinstance(event, OrderRejected):
            reports.append(("rejected", event.order.id, event.rejection.reason))
        else:
            what = type(event).__name__.removeprefix("Order").lower()
            reports += [(what, order.id, order.open) for order in changed_orders(event)]
    return reports


class Pit:
    """Orders are numbered from 1, in the order in which they are placed."""

    def __init__(self, *contracts):
        self.group = BookGroup(contracts or [contract()])
        self.placed = 0
        self.events = []

    def apply(self, command):
        self.events = apply(self.group, command)
        return told(self.events)

    def place(self, side, quantity, price, tif="day", symbol="X", owner="A", **instructions):
        self.placed += 1
        n = self.placed
        return self.apply(
            PlaceOrder(
                0,
                owner,
                n,
                f"c{n}",
                symbol,
                side,
                quantity,
                price,
                TimeInForce(tif),
                instructions=Instructions(**instructions),
            )
        )

    def buy(self, *arguments, **terms):
        return self.place(BUY, *arguments, **terms)

    def sell(self, *arguments, **terms):
        return self.place(SELL, *arguments, **terms)

    def cancel(self, order_id, owner="A", previous=None, side=None):
        return self.apply(CancelOrder(0, owner, order_id, "cancel", previous, side))

    def replace(self, order_id, quantity, price, **terms):
        return self.apply(ReplaceOrder(0, "A", order_id, "replace", None, None, quantity, price, **terms))

    def phase(self, phase, *symbols):
        return self.apply(SetPhase(0, "", list(symbols or self.group.books), Phase(phase)))

    def made(self):
        """What each resting order got from the last command."""
        lots = {}
        for match in self.events:
            for trade in match.trades if isinstance(match, Matched) else ():
                if trade.maker:
                    lots[trade.maker.id] = lots.get(trade.maker.id, 0) + trade.lots
        return lots

    def queue(self, side=BUY, symbol="X"):
        ladder = self.group.books[symbol].ladders[side]
        return [(order.id, order.shown) for level in ladder for order in level]
