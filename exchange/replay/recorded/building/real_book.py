"""One side of the book as the feed has it, with nobody else's orders."""

from bisect import bisect_left, insort
from typing import final

from mypy_extensions import mypyc_attr

from exchange.allocation.policy import Priority
from exchange.model.orders import BUY, Side, is_better
from exchange.replay.recorded.building.mbo_events import Queue


@final
@mypyc_attr(acyclic=True)
class RealOrder:
    def __init__(self, key: int, side: Side, price: int, size: int) -> None:
        self.key = key
        self.side = side
        self.price = price
        self.size = size
        """What the feed's adds, modifies and cancels make it."""
        self.open = 0
        """What it has in its queue. A fill lowers this at once, and `size` only when its effect follows."""
        self.turn = 0
        """Rises along a queue."""
        self.may_be_older = False
        """Whether it was first seen in a modify, which may have left it a place from before the file."""
        self.is_guessed = False
        """Whether it is inferred from price levels that did not give its size."""


@final
class RealLadder:
    def __init__(self, side: Side) -> None:
        self.best: int | None = None
        self._side = side
        self._sign = 1 if side is BUY else -1
        self._levels: dict[int, dict[int, RealOrder]] = {}
        self._aggression: list[int] = []
        """Each price times the sign, so the best is last."""
        self._turns = 0
        self._traded_after: dict[int, int] = {}
        """For each price, the turns that had been given out when an order there was last filled."""
        self._leader: RealOrder | None = None
        self._opened_with = self._had = 0

    def join(self, order: RealOrder, may_lead: bool) -> None:
        level = self._levels.get(order.price)
        if level is None:
            level = self._levels[order.price] = {}
            insort(self._aggression, order.price * self._sign)
            if not self.reaches(order.price):
                self.best = order.price
                self._leader, self._opened_with, self._had = order if may_lead else None, order.size, 0
        level[order.key] = order
        self._turns += 1
        order.open, order.turn = order.size, self._turns

    def move_to_front(self, order: RealOrder) -> None:
        level = self._levels[order.price]
        self._levels[order.price] = {order.key: order, **level}
        self._turns += 1
        order.turn, order.may_be_older = -self._turns, False
        if order.price == self.best:
            self._leader = None

    def has_traded_since(self, order: RealOrder) -> bool:
        """Whether an order at its price has been filled since it joined."""
        return self._traded_after.get(order.price, 0) >= order.turn

    def reduce(self, order: RealOrder, lots: int) -> None:
        """With none left, it leaves its queue."""
        order.open -= lots
        if order.open or not lots:
            return
        level = self._levels[order.price]
        del level[order.key]
        if order is self._leader:
            self._leader = None
        if not level:
            del self._levels[order.price]
            self._traded_after.pop(order.price, None)
            del self._aggression[bisect_left(self._aggression, order.price * self._sign)]
            self.best = self._aggression[-1] * self._sign if self._aggression else None

    def fill(self, order: RealOrder, lots: int) -> None:
        if order is self._leader:
            self._had += lots
        self._traded_after[order.price] = self._turns
        self.reduce(order, lots)

    def reaches(self, price: int) -> bool:
        """Whether it has an order at that price or a better one."""
        return self.best is not None and not is_better(self._side, price, self.best)

    def orders_up_to(self, price: int | None) -> list[RealOrder]:
        """In priority order, down to that price if one is given."""
        return [order for each in self.prices_up_to(price) for order in self._levels[each].values()]

    def at(self, price: int) -> list[RealOrder]:
        level = self._levels.get(price)
        return [] if level is None else list(level.values())

    def priority_lots(self, rule: Priority | None) -> int:
        """This is what the first order at the best price takes before the others."""
        if rule is None or self._leader is None or self._opened_with <= rule.collar:
            return 0
        return max(min(self._leader.open, rule.cap - self._had), 0)

    def prices_after(self, count: int) -> list[int]:
        """These are all but that many of the best."""
        return [each * self._sign for each in self._aggression[:-count]]

    def queues_up_to(self, price: int) -> list[Queue]:
        queues = [
            Queue(each, list(self._levels[each]), [order.open for order in self._levels[each].values()])
            for each in self.prices_up_to(price)
        ]
        if queues and self._leader is not None:
            queues[0].opened_with, queues[0].had = self._opened_with, self._had
        return queues

    def prices_up_to(self, price: int | None) -> list[int]:
        first = 0 if price is None else bisect_left(self._aggression, price * self._sign)
        return [each * self._sign for each in self._aggression[first:][::-1]]
