"""The traders' way to the market, and their list of things to do."""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Protocol

from exchange.book.book import Book
from exchange.book.group import BookGroup
from exchange.model.commands import CancelOrder, Command, PlaceOrder
from exchange.model.orders import BUY, Order, Side, is_better, opposite


class Exchange(Protocol):
    def group(self, symbol: str) -> BookGroup: ...

    def next_order_id(self, symbol: str) -> int: ...

    def post(self, symbol: str, command: Command) -> None: ...

    def flush(self, owner: str) -> None: ...


class MarketAccess:
    def __init__(self, exchange: Exchange, start_ns: int) -> None:
        self.now_ns = start_ns
        self._exchange = exchange
        self._due: list[tuple[int, int, Callable[[], None]]] = []
        self._planned = 0

    def group(self, symbol: str) -> BookGroup:
        return self._exchange.group(symbol)

    def at(self, time_ns: int, action: Callable[[], None]) -> None:
        self._planned += 1
        heappush(self._due, (max(time_ns, self.now_ns), self._planned, action))

    def next_ns(self) -> int | None:
        return self._due[0][0] if self._due else None

    def fire(self) -> None:
        self.now_ns, _, action = heappop(self._due)
        action()

    def place(self, order: PlaceOrder) -> int:
        """Gives the order its time and its ID, and returns the ID."""
        order.time_ns, order.order_id = self.now_ns, self._exchange.next_order_id(order.symbol)
        self._exchange.post(order.symbol, order)
        self._exchange.flush(order.owner)
        return order.order_id

    def cancel(self, order: Order) -> None:
        self._exchange.post(order.symbol, CancelOrder(self.now_ns, order.owner, order.id, "", None, None))
        self._exchange.flush(order.owner)


def best_against(group: BookGroup, book: Book, side: Side) -> int | None:
    """The best price, explicit or implied, that an order on that side would meet."""
    other = opposite(side)
    level = book.ladders[other].best
    best = None if level is None else level.price
    for route in group.routes[book.contract.symbol]:
        price = route.price(other)
        if price is not None and (best is None or is_better(other, price, best)):
            best = price
    return best


def within_band(book: Book, side: Side, price: int) -> int | None:
    """The price, or the band's edge if that is less aggressive. None if all the band is more so."""
    protections, mark, step = book.contract.protections, book.mark(), book.contract.tick.step
    if protections is None or protections.price_band is None or mark is None:
        return price
    low, high = (
        -((protections.price_band - mark) // step) * step,
        (mark + protections.price_band) // step * step,
    )
    price = min(price, high) if side is BUY else max(price, low)
    return price if low <= price <= high else None


def allowed_lots(book: Book, lots: float) -> int:
    protections = book.contract.protections
    return max(1, min(round(lots), (protections.largest_order if protections else None) or 10**8))
