"""One view of one book, kept as its subscribers last saw it, so that changes can be worked out once."""

from dataclasses import dataclass, field
from typing import Final, NamedTuple

from exchange.books.depth import Depth, Quote
from exchange.books.floor import Floor
from exchange.rules.auction import Uncrossing, indicative
from exchange.values.orders import Side

MOST_ENTRIES: Final = 100_000


class View(NamedTuple):
    symbol: str
    sides: tuple[Side, ...]
    trades: bool
    indicative: bool
    levels: int | None
    by_order: bool


class Print(NamedTuple):
    """A trade as the public sees it."""

    id: int
    price: int
    lots: int
    time_ns: int | None = None
    implied: bool = False


@dataclass
class Changes:
    """To be applied in this order. An order that loses its place is deleted and added again."""

    deleted: list[Quote] = field(default_factory=list)
    changed: list[Quote] = field(default_factory=list)
    added: list[Quote] = field(default_factory=list)
    prints: list[Print] = field(default_factory=list)
    indicative: tuple[Uncrossing | None, Uncrossing | None] | None = None
    """What it was and what it is, if it has changed."""
    work: int = 0
    """How many entries were looked at."""

    def __len__(self) -> int:
        return (
            len(self.deleted) + len(self.changed) + len(self.added) + len(self.prints) + bool(self.indicative)
        )


class TooLargeError(Exception):
    pass


class Feed:
    def __init__(self, view: View, floor: Floor) -> None:
        self.view = view
        self.touched: set[tuple[Side, int]] = set()
        self.prints: list[Print] = []
        self.entries = 0
        self.indicative: Uncrossing | None = None
        self._floor = floor
        self._shown: dict[Side, dict[int, list[Quote]]] = {side: {} for side in view.sides}
        self._volatile: dict[Side, set[int]] = {}
        self.update()

    def snapshot(self) -> list[Quote]:
        """Bids and then offers, best first."""
        return [
            quote
            for side, shown in self._shown.items()
            for price in sorted(shown, reverse=side > 0)
            for quote in shown[price]
        ]

    def last_print(self) -> list[Print]:
        book = self._floor.books[self.view.symbol]
        return (
            [Print(0, book.last_price, book.last_lots)]
            if self.view.trades and book.last_price is not None
            else []
        )

    def update(self) -> Changes:
        changes = Changes(prints=self.prints)
        for side in self.view.sides:
            self._update_side(side, changes)
        if self.view.indicative:
            before, self.indicative = self.indicative, indicative(self._floor.books[self.view.symbol])
            if (before and before[:2]) != (self.indicative and self.indicative[:2]):
                changes.indicative = before, self.indicative
        self.touched, self.prints = set(), []
        return changes

    def _update_side(self, side: Side, changes: Changes) -> None:
        view, shown, depth = self.view, self._shown[side], Depth(self._floor, self.view.symbol, side)
        # An implied price, or the priority of the best order, can change with no event at its price.
        volatile = {*depth.implied, *([depth.ladder.best.price] if depth.ladder.best else [])}
        if view.levels is None and side in self._volatile:
            wanted = stale = (
                volatile | self._volatile[side] | {price for at, price in self.touched if at is side}
            )
        else:
            wanted = set(depth.prices(min(view.levels or MOST_ENTRIES + 1, MOST_ENTRIES + 1)))
            stale = wanted | shown.keys()
        self._volatile[side] = volatile
        for price in sorted(stale, reverse=side > 0):
            if view.by_order and price in wanted and depth.orders_at(price) > MOST_ENTRIES:
                raise TooLargeError
            before, now = (
                shown.pop(price, []),
                depth.quotes_at(price, view.by_order) if price in wanted else [],
            )
            if now:
                shown[price] = now
            if now != before:
                _compare(before, now, changes)
            changes.work += len(now)
            self.entries += len(now) - len(before)
            if self.entries > MOST_ENTRIES:
                raise TooLargeError


def _compare(before: list[Quote], now: list[Quote], changes: Changes) -> None:
    old = {(quote.implied, quote.queued_ns): quote for quote in before}
    for quote in now:
        previous = old.pop((quote.implied, quote.queued_ns), None)
        if previous is None:
            changes.added.append(quote)
        elif previous != quote:
            changes.changed.append(quote)
    changes.deleted += old.values()
