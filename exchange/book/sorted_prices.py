"""The prices at which one side of a book has orders."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import Final, final

from sortedcontainers import SortedList

FEW: Final = 1000


@final
class SortedPrices:
    """Lowest first. While they are few, a plain list is far quicker to change than a SortedList."""

    def __init__(self) -> None:
        self._prices: list[int] | SortedList[int] = []

    def add(self, price: int) -> None:
        if not isinstance(self._prices, list):
            self._prices.add(price)
        elif len(self._prices) < FEW:
            insort(self._prices, price)
        else:
            self._prices = SortedList([*self._prices, price])

    def remove(self, price: int) -> None:
        if isinstance(self._prices, list):
            self._prices.pop(bisect_left(self._prices, price))
        else:
            self._prices.remove(price)

    def in_order(self, descending: bool) -> Iterator[int]:
        return reversed(self._prices) if descending else iter(self._prices)

    def first(self, descending: bool) -> int:
        return self._prices[-1 if descending else 0]

    def first_few(self, descending: bool, most: int) -> list[int]:
        return self._prices[-most:][::-1] if descending else self._prices[:most]
