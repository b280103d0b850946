"""The order stream turns the engine's events into a market-by-order feed, in the manner of CME's.

Each event has its trades first, and then its changes to the book. Hidden lots and waiting stops are never
shown.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.model.events import (
    Event,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderTriggered,
    PhaseChanged,
)
from exchange.model.orders import Order, Side
from exchange.model.trades import Matched

Line = tuple[str, Side | None, int, int, int]
"""The action's letter, the side, the price in the contract's units, the lots and the order's ID."""

NO_ORDER: Final = 0


@final
@mypyc_attr(acyclic=True)
class Update:
    """One event of the feed, in one contract."""

    def __init__(self, time_ns: int, symbol: str, lines: list[Line]) -> None:
        self.time_ns = time_ns
        self.symbol = symbol
        self.lines = lines


@final
@mypyc_attr(acyclic=True)
class _TradeSummary:
    """A trade at one price. It has no aggressor in an auction, or in the other books of an implied trade."""

    def __init__(self, symbol: str, price: int, aggressor: Order | None) -> None:
        self.symbol = symbol
        self.price = price
        self.aggressor = aggressor
        self.lots = 0
        self.fills: dict[int, tuple[Side | None, int]] = {}

    def fill(self, order_id: int, side: Side | None, lots: int) -> None:
        before = self.fills.get(order_id)
        self.fills[order_id] = side, lots + (before[1] if before else 0)


class OrderStream:
    """Events do not say where a command ends, but the engine's time does: it moves on for each."""

    def __init__(self) -> None:
        self._shown: dict[int, Order] = {}
        self._updates: list[Update] = []
        self._began_ns = 0
        self._now_ns = 0
        self._aggressor_id = NO_ORDER
        self._incoming: Order | None = None
        """The aggressor, unless it trades from its place in a queue."""
        self._prints: list[_TradeSummary] = []
        self._own_print: _TradeSummary | None = None
        self._changed: dict[int, Order] = {}

    def updates(self, events: list[Event]) -> list[Update]:
        """The events must be those of whole commands."""
        for event in events:
            if type(event) is Matched:
                self._on_match(event)
            elif type(event) is OrderAccepted or type(event) is OrderTriggered:
                self._on_arrival(event.order)
            elif type(event) is OrderReplaced:
                self._on_arrival(event.order)
                if event.order.queued_ns == event.previous.queued_ns:
                    self._incoming = None
                    self._note(event.order)
            elif type(event) is OrderCancelled:
                if event.order.updated_ns != self._now_ns:
                    self._begin(event.order.updated_ns, NO_ORDER)
                self._note(event.order)
            elif type(event) is PhaseChanged:
                self._begin(event.time_ns, NO_ORDER)
        self._begin(0, NO_ORDER)
        updates, self._updates = self._updates, []
        return updates

    def _on_arrival(self, order: Order) -> None:
        self._begin(order.updated_ns, order.id)
        self._incoming = order

    def _on_match(self, match: Matched) -> None:
        taker = match.trades[0].taker
        if match.auction or taker is None:
            self._on_cross(match)
            return
        if taker.id != self._aggressor_id or match.time_ns != self._now_ns:
            self._begin(match.time_ns, taker.id)
        own = self._own_print
        if own is None or own.price != match.price:
            own = self._own_print = self._print(match.symbol, match.price, taker)
        other: _TradeSummary | None = None
        for trade in match.trades:
            maker = trade.maker
            if trade.taker is not None:
                other = None
                own.lots += trade.lots
                if taker.id in self._shown:
                    own.fill(taker.id, taker.side, trade.lots)
                self._note(trade.taker)
                if maker is not None:
                    own.fill(maker.id, maker.side, trade.lots)
            elif maker is not None and maker.price is not None:
                if other is None or other.symbol != maker.symbol:
                    other = self._print(maker.symbol, maker.price, None)
                other.lots += trade.lots
                other.fill(maker.id, maker.side, trade.lots)
            if maker is not None:
                self._note(maker)

    def _on_cross(self, match: Matched) -> None:
        self._begin(match.time_ns, NO_ORDER)
        cross = self._print(match.symbol, match.price, None)
        for trade in match.trades:
            cross.lots += trade.lots
            for order in (trade.taker, trade.maker):
                if order is not None:
                    cross.fill(order.id, None, trade.lots)
                    self._note(order)
        self._begin(self._now_ns, NO_ORDER)

    def _print(self, symbol: str, price: int, aggressor: Order | None) -> _TradeSummary:
        self._prints.append(_TradeSummary(symbol, price, aggressor))
        return self._prints[-1]

    def _note(self, order: Order) -> None:
        if self._incoming is not None and order.id == self._incoming.id:
            self._incoming = order
        else:
            self._changed[order.id] = order
        self._now_ns = max(self._now_ns, order.queued_ns)  # An iceberg's refill moves the engine's time too.

    def _begin(self, time_ns: int, aggressor_id: int) -> None:
        """End the event in hand, and begin the next."""
        if self._incoming is not None or self._changed:
            self._end()
        self._began_ns = self._now_ns = time_ns
        self._aggressor_id = aggressor_id

    def _end(self) -> None:
        books: dict[str, list[Line]] = {}
        for each in self._prints:
            lines, aggressor = books.setdefault(each.symbol, []), each.aggressor
            if aggressor is None:
                lines.append(("T", None, each.price, each.lots, NO_ORDER))
            else:
                lines.append(("T", aggressor.side, each.price, each.lots, aggressor.id))
            lines += [("F", side, each.price, lots, key) for key, (side, lots) in each.fills.items()]
        for order in sorted(self._changed.values(), key=lambda order: order.queued_ns):
            self._show(order, books.setdefault(order.symbol, []), has_arrived=False)
        if self._incoming is not None:
            self._show(self._incoming, books.setdefault(self._incoming.symbol, []), has_arrived=True)
        self._updates += [Update(self._began_ns, symbol, lines) for symbol, lines in books.items() if lines]
        self._incoming = self._own_print = None
        self._prints.clear()
        self._changed.clear()

    def _show(self, order: Order, lines: list[Line], has_arrived: bool) -> None:
        """An M tells of a lost place only by a new price or a larger size, or by following a refill's F."""
        before = self._shown.pop(order.id, None)
        rests = order.open > 0 and not order.waiting
        if before is not None:
            seems_kept = order.price == before.price and order.shown <= before.shown
            if not rests or (has_arrived and seems_kept):
                lines.append(_line("C", before))
                before = None
        if rests:
            self._shown[order.id] = order
            if before is None:
                lines.append(_line("A", order))
            elif order.shown != before.shown or order.queued_ns != before.queued_ns:
                lines.append(_line("M", order))


def _line(action: str, order: Order) -> Line:
    assert order.price is not None
    return action, order.side, order.price, order.shown, order.id
