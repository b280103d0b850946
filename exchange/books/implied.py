"""Implied orders: the price and size that two books of a spread's triangle offer in the third."""

from collections.abc import Iterator
from dataclasses import dataclass

from exchange.books.book import Book, Ladder
from exchange.books.level import Level
from exchange.values.orders import OPPOSITE, Side
from exchange.values.phases import OPEN


@dataclass(frozen=True, slots=True)
class Route:
    """A way into a book. The implied price is the first book's plus `sign` times the second's."""

    into: Book
    first: Book
    second: Book
    sign: int
    near: Book

    def ladders(self, side: Side) -> tuple[Ladder, Ladder]:
        """The two ladders whose orders make an implied order on `side`."""
        return self.first.ladders[side], self.second.ladders[side if self.sign > 0 else OPPOSITE[side]]

    def is_running(self) -> bool:
        return self.into.phase is OPEN and self.first.phase is OPEN and self.second.phase is OPEN

    def best(self, side: Side) -> "ImpliedOrder | None":
        one, other = self.ladders(side)
        if one.best is None or other.best is None or not self.is_running():
            return None
        price = one.best.price + self.sign * other.best.price
        return ImpliedOrder(self, price, min(one.best.volume, other.best.volume), one.best, other.best)

    def depth(self, side: Side) -> Iterator[tuple[int, int]]:
        """The price and size of each implied order that would appear as the one before it traded, hidden lots too."""
        ones, others = (iter(ladder) for ladder in self.ladders(side))
        one, other = next(ones, None), next(others, None)
        one_used = other_used = 0
        while one and other and self.is_running():
            one_left, other_left = (
                one.volume + one.hidden - one_used,
                other.volume + other.hidden - other_used,
            )
            lots = min(one_left, other_left)
            yield one.price + self.sign * other.price, lots
            one, one_used = (next(ones, None), 0) if lots == one_left else (one, one_used + lots)
            other, other_used = (next(others, None), 0) if lots == other_left else (other, other_used + lots)


@dataclass(slots=True)
class ImpliedOrder:
    """Notice 2908's aggregate: all the volume of one route, made of two levels of constituents."""

    route: Route
    price: int
    size: int
    first: Level
    second: Level

    def time_ns(self) -> int:
        return max(self.first.oldest().queued_ns, self.second.oldest().queued_ns)


def find_routes(books: dict[str, Book]) -> dict[str, list[Route]]:
    """The routes into each book. No two into the same book share a source, as a pair has one spread."""
    routes: dict[str, list[Route]] = {symbol: [] for symbol in books}
    for symbol, spread in books.items():
        if spread.contract.legs and spread.contract.implied:
            near, far = (books[leg] for leg in spread.contract.legs)
            routes[symbol].append(Route(spread, near, far, -1, near))
            routes[near.contract.symbol].append(Route(near, spread, far, +1, near))
            routes[far.contract.symbol].append(Route(far, near, spread, -1, near))
    return routes


def implied_orders(routes: list[Route], side: Side) -> list[ImpliedOrder]:
    return [order for route in routes if (order := route.best(side))]
