"""A level is the queue of orders at one price."""

from collections.abc import Iterator
from typing import Final

from exchange.book.level_index import LevelIndex
from exchange.model.orders import Order

NOWHERE: Final = 0

DEEP: Final = 500
"""A level with more orders than this is deep."""


class Level:
    """Oldest first. `volume` is what the orders show; icebergs have `hidden` besides.

    A doubly linked list, so that joining and leaving cost O(1). The links are places in `_slots` and
    not references, which keeps a million orders out of the garbage collector's sight.
    """

    def __init__(self, price: int) -> None:
        self.price = price
        self.volume = 0
        self.hidden = 0
        self.count = 0
        self.index: LevelIndex | None = None
        """Only a deep level has one, from when it is first needed. Tell it of any change to an order."""
        self._slots: list[Order | None] = [None]
        self._vacant: list[int] = []
        self._first = NOWHERE
        self._last = NOWHERE

    def __iter__(self) -> Iterator[Order]:
        order = self._slots[self._first]
        while order is not None:
            yield order
            order = self._slots[order.behind]

    def append(self, order: Order) -> None:
        if self._vacant:
            slot = self._vacant.pop()
            self._slots[slot] = order
        else:
            slot = len(self._slots)
            self._slots.append(order)
        self._link(self._last, slot)
        self._link(slot, NOWHERE)
        self.count += 1
        if self.index is not None:
            if self.index.has_room():
                self.index.append(order)
            else:
                self.index = None

    def move_last_to_front(self) -> None:
        slot, order = self._last, self._slots[self._last]
        assert order is not None
        self._link(order.ahead, NOWHERE)
        self._link(slot, self._first)
        self._link(NOWHERE, slot)
        self.index = None

    def remove(self, order: Order) -> None:
        ahead = self._slots[order.ahead]
        slot = self._first if ahead is None else ahead.behind
        self._link(order.ahead, order.behind)
        self._slots[slot] = None
        self._vacant.append(slot)
        self.count -= 1
        if self.index is not None:
            if self.count > DEEP // 2:
                self.index.remove(order)
            else:
                self.index = None

    def indexed(self) -> LevelIndex:
        if self.index is None:
            self.index = LevelIndex(list(self))
        return self.index

    def front(self, lots: int, extra: int) -> list[Order]:
        """The oldest orders that together show `lots`, and `extra` more."""
        front = []
        order = self._slots[self._first]
        while order is not None and (lots > 0 or extra > 0):
            front.append(order)
            if lots > 0:
                lots -= order.open - order.hidden
            else:
                extra -= 1
            order = self._slots[order.behind]
        return front

    def oldest(self, skip: int = 0) -> Order:
        return self.front(0, skip + 1)[skip]

    def _link(self, ahead: int, behind: int) -> None:
        one, other = self._slots[ahead], self._slots[behind]
        if one is None:
            self._first = behind
        else:
            one.behind = behind
        if other is None:
            self._last = ahead
        else:
            other.ahead = ahead
