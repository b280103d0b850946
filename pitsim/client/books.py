"""Live order books, kept from a market data subscription."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from pitsim.client import msg_types
from pitsim.client import tags as t
from pitsim.client.clock import NO_TIME
from pitsim.client.session import Session
from pitsim.client.stream import Stream
from pitsim.client.waiting import Signal
from pitsim.client.wire import Message, Row, as_lots

_price = lru_cache(maxsize=4096)(Decimal)

_BID, _OFFER, _TRADE, _OPENING = "0", "1", "2", "4"
_NEW, _CHANGE, _DELETE = "0", "1", "2"
_THEORETICAL = "5"
_FIELDS = (
    t.MDEntryType,
    t.MDEntryDate,
    t.MDEntryTime,
    t.MDUpdateAction,
    t.MDEntryPx,
    t.MDEntrySize,
    t.MDEntryID,
    t.MDEntryRefID,
    t.NumberOfOrders,
    t.OrderID,
    t.MDMkt,
    t.MDEntryOriginator,
    t.QuoteCondition,
    t.OpenCloseSettlFlag,
)


@dataclass(frozen=True)
class Level:
    """`quantity` is what `orders` explicit orders show at the price. `implied` comes on top."""

    price: Decimal
    quantity: int
    orders: int = 0
    implied: int = 0


@dataclass(frozen=True)
class Trade:
    symbol: str
    price: Decimal
    quantity: int
    time: datetime = field(default=NO_TIME, compare=False)
    """When it was made, on the market's clock."""


@dataclass(eq=False, slots=True)
class _Entry:
    entry_id: str
    kind: str
    price: Decimal
    lots: int
    orders: int
    implied: bool
    source: str
    """Its order, market and originator, which tell apart entries that have no ID."""


class _Ladder:
    """The entries of one type. A Level is made only when it is asked for, and kept until its price changes."""

    def __init__(self, is_highest_first: bool) -> None:
        self.entries: dict[Decimal, dict[_Entry, None]] = {}
        self._is_highest_first = is_highest_first
        self._levels: dict[Decimal, Level] = {}
        self._sorted: list[Level] | None = None

    def add(self, entry: _Entry) -> None:
        self.entries.setdefault(entry.price, {})[entry] = None
        self._levels.pop(entry.price, None)
        self._sorted = None

    def remove(self, entry: _Entry) -> None:
        others = self.entries[entry.price]
        del others[entry]
        if not others:
            del self.entries[entry.price]
        self._levels.pop(entry.price, None)
        self._sorted = None

    def levels(self) -> list[Level]:
        if self._sorted is None:
            prices = sorted(self.entries, reverse=self._is_highest_first)
            self._sorted = [self._levels.get(price) or self._add_up(price) for price in prices]
        return self._sorted[:]

    def _add_up(self, price: Decimal) -> Level:
        lots = orders = implied = 0
        for entry in self.entries[price]:
            if entry.implied:
                implied += entry.lots
            else:
                lots, orders = lots + entry.lots, orders + entry.orders
        level = self._levels[price] = Level(price, lots, orders, implied)
        return level


class Book:
    """One contract's prices, best first. `Client.book` makes these."""

    def __init__(self, session: Session, symbol: str, depth: int, kinds: str) -> None:
        self.symbol = symbol
        self._depth = depth
        self._kinds = kinds
        self._session = session
        self._trades: Stream[tuple[Decimal, int, datetime | str]] = Stream()
        self._changed = Signal()
        self._time: datetime | str = NO_TIME
        """A timestamp stays text until it is asked for."""
        self._clear()

    def __repr__(self) -> str:
        return f"<Book {self.symbol} bids={self.bids[:3]} offers={self.offers[:3]}>"

    @property
    def bids(self) -> list[Level]:
        return self._ladders[_BID].levels()

    @property
    def offers(self) -> list[Level]:
        return self._ladders[_OFFER].levels()

    @property
    def time(self) -> datetime:
        """Of its latest update, on the market's clock."""
        self._time = self._read_time(self._time)
        return self._time

    @property
    def indicative(self) -> Level | None:
        """The price and quantity at which an auction would uncross, if that was subscribed to."""
        return next(iter(self._ladders[_OPENING].levels()), None)

    async def changed(self) -> None:
        """Wait for the next update."""
        await self._session.until(self._changed)

    async def trades(self) -> AsyncIterator[Trade]:
        """Every trade since the subscription began, each given once."""
        async for price, lots, time in self._trades:
            yield Trade(self.symbol, price, lots, self._read_time(time))

    def _clear(self) -> None:
        self._ladders = {kind: _Ladder(is_highest_first=kind == _BID) for kind in (_BID, _OFFER, _OPENING)}
        self._by_id: dict[str, _Entry] = {}

    def _read_time(self, time: datetime | str) -> datetime:
        return self._session.clock.time_of(time) if isinstance(time, str) else time

    def _apply(self, message: Message) -> None:
        is_snapshot, clock = message[t.MsgType] == msg_types.MARKET_DATA_SNAPSHOT, self._session.clock
        if is_snapshot:
            self._clear()
        is_changed, stamp = is_snapshot, ""
        for row in message.entries(t.NoMDEntries, _FIELDS):
            kind, date, time, action, price, size = row[:6]
            if kind == _TRADE or self._apply_quote(row, is_snapshot):
                is_changed, stamp = True, date and time and f"{date}-{time}"
                clock.on_timestamp(stamp)
            if kind == _TRADE and action == _NEW and not is_snapshot:
                self._trades.put((_price(price), as_lots(size), stamp or clock.now()))
        if is_changed:
            self._time = stamp or clock.now()
            self._changed.fire()

    def _apply_quote(self, row: Row, is_snapshot: bool) -> bool:
        """False if it is no concern of a book's. A change or a deletion may give little but the entry's ID."""
        kind, _, _, action, price, size, entry_id, old_id, orders, order, market, origin, terms, flag = row
        if kind and kind not in self._ladders:
            return False
        old = self._by_id.get(old_id or entry_id)
        if old is not None:
            self._remove(old)
        if kind == _OPENING:
            if not self._is_theoretical(flag):
                return old is not None
            self._remove_indicative()
        implied = origin == "IMPLIED" or "K" in terms
        if old is not None and action == _CHANGE:
            old.entry_id, old.kind = entry_id or old_id, kind or old.kind
            old.price = _price(price) if price else old.price
            old.lots = as_lots(size) if size else old.lots
            old.orders = as_lots(orders) if orders else old.orders
            old.implied = implied if origin or terms else old.implied
            self._add(old)
        elif kind and price and (old is None or action != _DELETE):
            count = as_lots(orders) if orders else 1 if order else 0
            entry = _Entry(
                entry_id, kind, _price(price), as_lots(size), count, implied, order + market + origin
            )
            if not is_snapshot and not (entry_id and action == _NEW):
                self._remove_superseded(entry)
            if action != _DELETE:
                self._add(entry)
        return bool(kind) or old is not None

    def _is_theoretical(self, flag: str) -> bool:
        """FIX 4.2 has no flag for that, so there an opening price is taken to be, unless it is marked otherwise."""
        return _THEORETICAL in flag.split() if flag else self._session.settings.version == "FIX.4.2"

    def _add(self, entry: _Entry) -> None:
        if entry.entry_id:
            if namesake := self._by_id.get(entry.entry_id):
                self._remove(namesake)
            self._by_id[entry.entry_id] = entry
        self._ladders[entry.kind].add(entry)

    def _remove(self, entry: _Entry) -> None:
        self._by_id.pop(entry.entry_id, None)
        self._ladders[entry.kind].remove(entry)

    def _remove_superseded(self, entry: _Entry) -> None:
        """Where the update or the snapshot before it gave no ID, an entry is known by its price and source."""
        for other in list(self._ladders[entry.kind].entries.get(entry.price, ())):
            is_alike = other.implied == entry.implied and entry.source in ("", other.source)
            if is_alike and not (other.entry_id and entry.entry_id):
                self._remove(other)

    def _remove_indicative(self) -> None:
        """There is only ever one, and its price moves."""
        for entry in [entry for each in self._ladders[_OPENING].entries.values() for entry in each]:
            self._remove(entry)
