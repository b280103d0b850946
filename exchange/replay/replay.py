"""Enters a file's orders into the market, by the rules that the same requests would meet over FIX."""

from collections.abc import Iterator
from typing import Final, NamedTuple

from exchange.model.commands import CancelOrder, PlaceOrder, ReplaceOrder
from exchange.model.events import OrderRejected, RequestRefused
from exchange.replay.entries import Entry, SkippedRecords, SkipReason, shift_expiry
from exchange.venue.cl_ord_ids import is_answered, is_taken
from exchange.venue.market import Market
from exchange.venue.order_service import OrderService
from exchange.venue.timeline.source import EventSource

NAMES_KEPT: Final = 100_000
"""At least this many of the latest are remembered, besides those of live orders."""


class _Name(NamedTuple):
    """What a ClOrdID stands for."""

    order_ids: tuple[int, ...]
    """Empty for a mass cancel, or if its request was refused. A CSV file may use one ID in several contracts."""
    day: int
    is_taken: bool = True
    """False if its request was refused."""


class Replay(EventSource):
    def __init__(
        self, entries: Iterator[Entry], skipped: SkippedRecords, market: Market, start_ns: int
    ) -> None:
        self._entries = entries
        self._skipped = skipped
        self._market = market
        self._orders = OrderService(market, lambda: self.next_ns() or start_ns)
        self._start_ns = start_ns
        self._names: dict[tuple[str, str], _Name] = {}
        self._most_names = 2 * NAMES_KEPT
        self._next = next(entries, None)

    def next_ns(self) -> int | None:
        return None if self._next is None else self._start_ns + self._next.command.time_ns

    def fire(self) -> None:
        entry = self._next
        assert entry is not None
        entry.command.time_ns += self._start_ns
        shift_expiry(entry.command, self._start_ns)
        if skip_reason := self._play(entry):
            self._skipped.add(skip_reason, entry.where)
            self._names.setdefault(
                (entry.command.owner, entry.command.cl_ord_id), _Name((), entry.day or 0, is_taken=False)
            )
        if len(self._names) > self._most_names:
            self._forget_old_names()
        self._next = next(self._entries, None)

    def _play(self, entry: Entry) -> SkipReason | None:
        command = entry.command
        if self._is_repeat(entry):
            return SkipReason.REPEATED
        if isinstance(command, CancelOrder | ReplaceOrder):
            skip_reason = self._change(entry, command)
            return SkipReason.REFUSED_IN_LOG if entry.was_refused else skip_reason
        if entry.was_refused:
            return SkipReason.REFUSED_IN_LOG
        if isinstance(command, PlaceOrder):
            return self._place(entry, command)
        self._orders.run_unchecked(command)
        self._names[command.owner, command.cl_ord_id] = _Name((), entry.day or 0)
        return None

    def _is_repeat(self, entry: Entry) -> bool:
        """A ClOrdID follows the exchange's rule, by the log's days. A row's ID is taken in one contract, while it lives."""
        command = entry.command
        name = self._names.get((command.owner, command.cl_ord_id))
        if name is None or not command.cl_ord_id:
            return False
        live = self._live(command.owner, name)
        if entry.day is None:
            return isinstance(command, PlaceOrder) and command.symbol in map(self._market.symbol_of, live)
        if entry.is_possible_resend:
            return is_answered(name.day, entry.day, bool(live))
        return name.is_taken and is_taken(name.day, entry.day, bool(live))

    def _place(self, entry: Entry, order: PlaceOrder) -> SkipReason | None:
        key = order.owner, order.cl_ord_id
        is_rejected = type(self._orders.run_unchecked(order)[-1]) is OrderRejected
        earlier = self._names.pop(key, None)
        live = self._live(order.owner, earlier) if earlier else ()
        self._names[key] = _Name(
            live if is_rejected else (*live, order.order_id), entry.day or 0, is_taken=not is_rejected
        )
        return SkipReason.REFUSED if is_rejected else None

    def _change(self, entry: Entry, request: CancelOrder | ReplaceOrder) -> SkipReason | None:
        """A request that finds its order takes up its ClOrdID, even if it is then refused."""
        name = self._names.get((request.owner, request.orig_cl_ord_id or ""))
        meant = (
            [n for n in name.order_ids if entry.symbol in (None, self._market.symbol_of(n))] if name else []
        )
        if not meant:
            return SkipReason.NO_SUCH_ORDER
        live = self._live(request.owner, _Name(tuple(meant), 0))
        if len(live) > 1:
            return SkipReason.AMBIGUOUS
        request.order_id = (live or meant)[-1]
        if entry.day is not None:
            self._names[request.owner, request.cl_ord_id] = _Name((request.order_id,), entry.day)
        if not live or entry.was_refused:
            return SkipReason.TOO_LATE
        if entry.by_order_id or entry.day is None:
            request.orig_cl_ord_id = None
        events = self._orders.run_unchecked(request)
        return SkipReason.REFUSED if type(events[-1]) is RequestRefused else None

    def _live(self, owner: str, name: _Name) -> tuple[int, ...]:
        return tuple(order_id for order_id in name.order_ids if self._market.live_order(owner, order_id))

    def _forget_old_names(self) -> None:
        names = list(self._names.items())
        old, recent = names[:-NAMES_KEPT], names[-NAMES_KEPT:]
        self._names = dict([(key, name) for key, name in old if self._is_current(key, name)] + recent)
        self._most_names = max(2 * len(self._names), 2 * NAMES_KEPT)

    def _is_current(self, key: tuple[str, str], name: _Name) -> bool:
        orders = (self._market.live_order(key[0], order_id) for order_id in name.order_ids)
        return any(order is not None and order.cl_ord_id == key[1] for order in orders)
