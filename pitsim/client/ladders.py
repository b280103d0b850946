"""A book's entries, kept from market data messages. A wheel has this module compiled."""

from decimal import Decimal
from typing import Final

from pitsim.client import tags as t
from pitsim.client.levels import Level
from pitsim.client.wire import Message, as_lots, as_price

_BID: Final = "0"
_OFFER: Final = "1"
_TRADE: Final = "2"
_OPENING: Final = "4"
_NEW: Final = "0"
_CHANGE: Final = "1"
_DELETE: Final = "2"
_THEORETICAL: Final = "5"
_FIELDS: Final[tuple[int, ...]] = (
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


class _Entry:
    def __init__(
        self, entry_id: str, kind: str, price: Decimal, lots: int, orders: int, implied: bool, source: str
    ) -> None:
        self.entry_id = entry_id
        self.kind = kind
        self.price = price
        self.lots = lots
        self.orders = orders
        self.implied = implied
        self.source = source
        """Its order, market and originator, which tell apart entries that have no ID."""


class Ladder:
    """The entries of one type. A Level is made only when it is asked for, and kept until its price changes."""

    def __init__(self, is_highest_first: bool) -> None:
        self.entries: dict[Decimal, dict[_Entry, None]] = {}
        self._is_highest_first = is_highest_first
        self._levels: dict[Decimal, Level] = {}
        self._sorted: list[Level] | None = None

    def add(self, entry: _Entry) -> None:
        self.entries.setdefault(entry.price, {})[entry] = None
        self.touch(entry.price)

    def remove(self, entry: _Entry) -> None:
        others = self.entries[entry.price]
        del others[entry]
        if not others:
            del self.entries[entry.price]
        self.touch(entry.price)

    def touch(self, price: Decimal) -> None:
        self._levels.pop(price, None)
        self._sorted = None

    def levels(self) -> list[Level]:
        if self._sorted is None:
            prices = sorted(self.entries, reverse=self._is_highest_first)
            self._sorted = [self._levels.get(price) or self._add_up(price) for price in prices]
        return self._sorted.copy()

    def _add_up(self, price: Decimal) -> Level:
        lots = orders = implied = 0
        for entry in self.entries[price]:
            if entry.implied:
                implied += entry.lots
            else:
                lots, orders = lots + entry.lots, orders + entry.orders
        level = self._levels[price] = Level(price, lots, orders, implied)
        return level


class Ladders:
    def __init__(self, is_fix42: bool) -> None:
        self.bids, self.offers, self.indicative = Ladder(True), Ladder(False), Ladder(False)
        self.trades: list[tuple[Decimal, int, str]] = []
        """The new ones, each with its timestamp, for the book to take away."""
        self.latest = ""
        """The greatest timestamp in the last message."""
        self._is_fix42 = is_fix42
        self._ladders = {_BID: self.bids, _OFFER: self.offers, _OPENING: self.indicative}
        self._by_id: dict[str, _Entry] = {}

    def apply(self, message: Message, is_snapshot: bool) -> str | None:
        """The timestamp of the last change, which may be empty. None if nothing changed."""
        stamp: str | None = "" if is_snapshot else None
        parts, self.latest = message.parts, ""
        for at in message.entries(t.NoMDEntries, _FIELDS):
            kind = parts[at[0]]
            if kind == _TRADE or self._apply_quote(parts, at, is_snapshot):
                date, time = parts[at[1]], parts[at[2]]
                stamp = f"{date}-{time}" if date and time else ""
                self.latest = max(self.latest, stamp)
                if kind == _TRADE and parts[at[3]] == _NEW and not is_snapshot:
                    self.trades.append((as_price(parts[at[4]]), as_lots(parts[at[5]]), stamp))
        return stamp

    def _apply_quote(self, parts: list[str], at: list[int], is_snapshot: bool) -> bool:
        """False if it is no concern of a book's. A change or a deletion may give little but the entry's ID."""
        kind, action, price, size = parts[at[0]], parts[at[3]], parts[at[4]], parts[at[5]]
        entry_id, old_id, orders, order = parts[at[6]], parts[at[7]], parts[at[8]], parts[at[9]]
        market, origin, terms, flag = parts[at[10]], parts[at[11]], parts[at[12]], parts[at[13]]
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
            old.price = as_price(price) if price else old.price
            old.lots = as_lots(size) if size else old.lots
            old.orders = as_lots(orders) if orders else old.orders
            old.implied = implied if origin or terms else old.implied
            self._add(old)
        elif kind and price and (old is None or action != _DELETE):
            count = as_lots(orders) if orders else 1 if order else 0
            entry = _Entry(
                entry_id, kind, as_price(price), as_lots(size), count, implied, order + market + origin
            )
            if not is_snapshot and not (entry_id and action == _NEW):
                self._remove_superseded(entry)
            if action != _DELETE:
                self._add(entry)
        return bool(kind) or old is not None

    def _is_theoretical(self, flag: str) -> bool:
        """FIX 4.2 has no flag for that, so there an opening price is taken to be, unless it is marked otherwise."""
        return _THEORETICAL in flag.split() if flag else self._is_fix42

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
        for entry in [entry for each in self.indicative.entries.values() for entry in each]:
            self._remove(entry)
