"""The books of one group of linked contracts, and every live order in them."""

from collections.abc import Iterable, Iterator, Mapping

from sortedcontainers import SortedList

from exchange.books.book import Book, Ladder, Stamps
from exchange.books.implied import find_routes
from exchange.books.work import Work
from exchange.values.book_state import BookState
from exchange.values.contracts import Contract
from exchange.values.events import OrderCancelled
from exchange.values.orders import NO_INSTRUCTIONS, OPPOSITE, Ending, Order


class Floor:
    def __init__(self, contracts: Iterable[Contract]) -> None:
        self.stamps = Stamps()
        self.books = {contract.symbol: Book(contract, self.stamps) for contract in contracts}
        self.routes = find_routes(self.books)
        self.work = Work()
        self.stops_waiting = 0
        self.next_expiry_ns: int | None = None
        self._live: dict[str, dict[int, Order]] = {}
        self._expiries: SortedList[tuple[int, int, str]] = SortedList()

    def order(self, owner: str, order_id: int) -> Order | None:
        """A live order. It is the book's own, not a copy."""
        own = self._live.get(owner)
        return None if own is None else own.get(order_id)

    def live_orders(self, owner: str | None = None) -> Iterator[Order]:
        for orders in self._live.values() if owner is None else [self._live.get(owner, {})]:
            yield from orders.values()

    def linked(self, symbol: str) -> list[str]:
        """The symbol, and those of the books on its routes: all that an order in it can trade in or imply in."""
        sources = (book for route in self.routes[symbol] for book in (route.first, route.second))
        return [symbol, *(book.contract.symbol for book in sources)]

    def near_price(self, book: Book) -> int | None:
        """The near leg's price when two orders in this book meet. None if it is not a spread."""
        return self.books[book.contract.legs[0]].mark() if book.contract.legs else None

    def rest(self, order: Order) -> None:
        book = self.books[order.symbol]
        if order.waiting:
            book.stops.add(order)
            self.stops_waiting += 1
        else:
            book.ladders[order.side].add(order)
        self._live.setdefault(order.owner, {})[order.id] = order
        if order.instructions is not NO_INSTRUCTIONS and order.instructions.expire_ns is not None:
            self._expiries.add((order.instructions.expire_ns, order.id, order.owner))
            self.next_expiry_ns = self._expiries[0][0]

    def withdraw(self, order: Order) -> None:
        """Take a live order out. It is left with nothing open."""
        book = self.books[order.symbol]
        if order.waiting:
            book.stops.remove(order)
            order.set_open(0)
        else:
            book.ladders[order.side].reduce(order, order.open)
        self.forget(order)

    def cancel(self, order: Order, reason: str, ending: Ending | None = None) -> OrderCancelled:
        self.withdraw(order)
        order.ending = ending
        return OrderCancelled(order.revised(self.stamps.now_ns), reason=reason)

    def forget(self, order: Order) -> None:
        """For an order that has already left its book."""
        del self._live[order.owner][order.id]
        self.stops_waiting -= order.waiting
        if order.instructions is not NO_INSTRUCTIONS and order.instructions.expire_ns is not None:
            self._expiries.remove((order.instructions.expire_ns, order.id, order.owner))
            self.next_expiry_ns = self._expiries[0][0] if self._expiries else None

    def expire_due(self) -> Iterator[OrderCancelled]:
        while self.next_expiry_ns is not None and self.next_expiry_ns <= self.stamps.now_ns:
            _, order_id, owner = self._expiries[0]
            yield self.cancel(self._live[owner][order_id], "its time has passed", Ending.EXPIRED)

    def states(self) -> dict[str, BookState]:
        return {symbol: book.state() for symbol, book in self.books.items()}

    def restore(self, states: Mapping[str, BookState], orders: Iterable[Order]) -> None:
        """Bring a new floor to where another stood. It takes the orders as its own."""
        for order in sorted(orders, key=lambda order: order.queued_ns):
            self.rest(order)
        for symbol, book in self.books.items():
            if state := states.get(symbol):
                book.restore(state)

    def copy_for(self, order: Order) -> "Floor":
        """As much of the floor as an incoming order could reach, for trying it out on."""
        book, side, routes = self.books[order.symbol], OPPOSITE[order.side], self.routes[order.symbol]
        ladders = [book.ladders[side], *(ladder for route in routes for ladder in route.ladders(side))]
        symbols = {*self.linked(order.symbol), *(book.contract.legs or ())}
        scratch = Floor(each.contract for symbol, each in self.books.items() if symbol in symbols)
        states = {symbol: self.books[symbol].state() for symbol in symbols}
        scratch.restore(states, [each.copy() for ladder in ladders for each in _reachable(ladder, order)])
        scratch.work = self.work.copy()
        return scratch


def _reachable(ladder: Ladder, incoming: Order) -> Iterator[Order]:
    """The owner's own orders are not counted, since self-trade prevention may clear them away."""
    lots = incoming.open
    for level in ladder:
        if lots <= 0:
            return
        yield from level
        lots -= sum(order.open for order in level if order.owner != incoming.owner)
