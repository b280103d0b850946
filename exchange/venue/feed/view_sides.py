"""One side of a view, kept as it was last shown, and what has changed in it since."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.book.depth import Depth, Quote
from exchange.book.group import BookGroup
from exchange.model.orders import BUY, Side, is_better

MAX_ENTRIES: Final = 100_000


class TooLargeError(Exception):
    pass


@final
@mypyc_attr(acyclic=True)
class QuoteChanges:
    """To be applied in this order. An order that loses its place is deleted and added again."""

    def __init__(self) -> None:
        self.deleted: list[Quote] = []
        self.changed: list[Quote] = []
        self.added: list[Quote] = []
        self.work = 0
        """How many entries were looked at."""


class ViewSide:
    def __init__(self, side: Side) -> None:
        self.side = side
        self.entries = 0
        self.is_stale = True
        self.edge: int | None = None
        """The worst price shown, if the view has all its levels. Nothing beyond it matters."""

    def touch(self, price: int) -> bool:
        """An order at that price has changed. False if that cannot show."""
        if self.edge is not None and is_better(self.side, self.edge, price):
            return False
        self.is_stale = True
        return True

    def quotes(self) -> list[Quote]:
        """The best price comes first."""
        raise NotImplementedError

    def update(self, changes: QuoteChanges, room: int) -> None:
        """Raises TooLargeError if it has more entries than there is `room` for."""
        raise NotImplementedError


def view_side(
    group: BookGroup, symbol: str, side: Side, levels: int | None, by_order: bool, has_details: bool
) -> ViewSide:
    if levels is None or levels > MAX_ENTRIES // 2 or by_order or group.routes[symbol]:
        return _AnySide(group, symbol, side, levels, by_order, has_details)
    return _BestLevels(group, symbol, side, levels)


@final
class _BestLevels(ViewSide):
    """The usual view, made cheap: a few prices of a book that has no implied orders."""

    def __init__(self, group: BookGroup, symbol: str, side: Side, levels: int) -> None:
        super().__init__(side)
        self._ladder = group.books[symbol].ladders[side]
        self._levels = levels
        self._shown: list[Quote] = []

    def quotes(self) -> list[Quote]:
        return self._shown

    def update(self, changes: QuoteChanges, room: int) -> None:
        before, at, end = self._shown, 0, self.entries
        now: list[Quote] = []
        for level in self._ladder.top(self._levels):
            price = level.price
            while at < end and is_better(self.side, before[at].price, price):
                changes.deleted.append(before[at])
                at += 1
            if at < end and before[at].price == price:
                quote = before[at]
                at += 1
                if quote.lots != level.volume or quote.orders != level.count:
                    quote = Quote(self.side, price, level.volume, level.count)
                    changes.changed.append(quote)
            else:
                quote = Quote(self.side, price, level.volume, level.count)
                changes.added.append(quote)
            now.append(quote)
        if at < end:
            changes.deleted += before[at:]
        self._shown, self.entries = now, len(now)
        self.edge = now[-1].price if self.entries == self._levels else None
        changes.work += self.entries


@final
class _AnySide(ViewSide):
    def __init__(
        self, group: BookGroup, symbol: str, side: Side, levels: int | None, by_order: bool, has_details: bool
    ) -> None:
        super().__init__(side)
        self._group = group
        self._symbol = symbol
        self._levels = levels
        self._by_order = by_order
        self._has_details = has_details
        self._shown: dict[int, list[Quote]] = {}
        self._touched: set[int] | None = None
        """For a view of every price, once it has been shown: those that must be looked at again."""

    def touch(self, price: int) -> bool:
        if self._touched is not None:
            self._touched.add(price)
        return super().touch(price)

    def quotes(self) -> list[Quote]:
        return [
            quote for price in sorted(self._shown, reverse=self.side is BUY) for quote in self._shown[price]
        ]

    def update(self, changes: QuoteChanges, room: int) -> None:
        shown, depth = self._shown, Depth(self._group, self._symbol, self.side)
        # An implied price, or the priority of the best order, can change with no event at its price.
        volatile = {*depth.implied, *([depth.ladder.best.price] if depth.ladder.best else [])}
        if self._touched is not None:
            wanted = stale = volatile | self._touched
        else:
            prices = depth.prices(min(self._levels or MAX_ENTRIES + 1, MAX_ENTRIES + 1))
            self.edge = prices[-1] if len(prices) == self._levels else None
            wanted = set(prices)
            stale = wanted | shown.keys()
        if self._levels is None:
            self._touched = volatile
        for price in sorted(stale, reverse=self.side is BUY):
            if self._by_order and price in wanted and depth.orders_at(price) > MAX_ENTRIES:
                raise TooLargeError
            before = shown.pop(price, [])
            now = depth.quotes_at(price, self._by_order) if price in wanted else []
            if now:
                shown[price] = now
                if self._has_details:
                    depth.add_details(now)
            _compare(before, now, changes)
            changes.work += len(now)
            self.entries += len(now) - len(before)
            if self.entries > room:
                raise TooLargeError


def _compare(before: list[Quote], now: list[Quote], changes: QuoteChanges) -> None:
    """Both lists are the quotes of one price."""
    old = {-1 if quote.implied else quote.queued_ns: quote for quote in before}
    for quote in now:
        previous = old.pop(-1 if quote.implied else quote.queued_ns, None)
        if previous is None:
            changes.added.append(quote)
        elif (
            previous.lots != quote.lots
            or previous.orders != quote.orders
            or previous.priority != quote.priority
            or previous.order_id != quote.order_id
            or previous.priority_lots != quote.priority_lots
            or previous.routes != quote.routes
        ):
            changes.changed.append(quote)
    changes.deleted += old.values()
