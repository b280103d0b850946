"""Enters the background traders' commands, or the opening books', into the market, like any other participant's."""

from collections.abc import Iterator

from exchange.model.commands import Command, OrderRequest, PlaceOrder
from exchange.model.events import Event, changed_orders
from exchange.venue.market import Market
from exchange.venue.timeline.source import EventSource

Name = tuple[str, str]
"""An owner, and its ClOrdID for an order."""


class Player(EventSource):
    """It remembers only live orders. A request about one that has gone is dropped, as the market would refuse it."""

    def __init__(
        self, flow: Iterator[Command], market: Market, start_ns: int, keep_names: bool = True
    ) -> None:
        """It changes the commands. Without `keep_names`, the market is not told the ClOrdIDs, so need not store them."""
        self._flow = flow
        self._market = market
        self._start_ns = start_ns
        self._keep_names = keep_names
        self._order_ids: dict[Name, int] = {}
        self._names: dict[int, Name] = {}
        self._next = next(flow, None)
        market.listeners.append(self._forget_ended)

    def next_ns(self) -> int | None:
        return None if self._next is None else self._start_ns + self._next.time_ns

    def fire(self) -> None:
        command, self._next = self._next, next(self._flow, None)
        assert isinstance(command, PlaceOrder | OrderRequest)
        if isinstance(command, PlaceOrder):
            order_id = self._market.next_order_id(command.symbol)
        else:
            order_id = self._order_ids.get((command.owner, command.orig_cl_ord_id or ""), 0)
        symbol = self._market.symbol_of(order_id)
        if symbol is None:
            return
        if command.cl_ord_id:
            self._forget(order_id)
            self._names[order_id] = name = command.owner, command.cl_ord_id
            self._order_ids[name] = order_id
        command.time_ns += self._start_ns
        command.order_id, command.cl_ord_id = order_id, command.cl_ord_id if self._keep_names else ""
        if isinstance(command, OrderRequest):
            command.orig_cl_ord_id = None
        self._market.post(symbol, command)
        self._market.flush(command.owner)

    def _forget_ended(self, events: list[Event]) -> None:
        if self._names:
            for event in events:
                for order in changed_orders(event):
                    if not order.open:
                        self._forget(order.id)

    def _forget(self, order_id: int) -> None:
        if (name := self._names.pop(order_id, None)) and self._order_ids.get(name) == order_id:
            del self._order_ids[name]
