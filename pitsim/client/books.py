"""Live order books, kept from a market data subscription."""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from pitsim.client import msg_types
from pitsim.client import tags as t
from pitsim.client.clock import NO_TIME
from pitsim.client.errors import Disconnected, Rejected
from pitsim.client.session import Session
from pitsim.client.stream import Stream
from pitsim.client.waiting import Signal
from pitsim.client.wire import Message

_price = lru_cache(maxsize=4096)(Decimal)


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


class _Entry(NamedTuple):
    kind: str
    price: Decimal
    implied: bool


class Book:
    """One contract's prices, best first. `Client.book` makes these."""

    def __init__(self, session: Session, symbol: str, depth: int, kinds: str) -> None:
        self.symbol = symbol
        self._depth = depth
        self._kinds = kinds
        self._session = session
        self._entries: dict[_Entry, tuple[int, int]] = {}
        self._by_id: dict[str, _Entry] = {}
        self._trades: Stream[Trade] = Stream()
        self._changed = Signal()
        self._sorted: dict[str, list[Level]] = {}
        self._time = NO_TIME

    def __repr__(self) -> str:
        return f"<Book {self.symbol} bids={self.bids[:3]} offers={self.offers[:3]}>"

    @property
    def bids(self) -> list[Level]:
        return self._levels("0")[::-1]

    @property
    def offers(self) -> list[Level]:
        return self._levels("1")[:]

    @property
    def time(self) -> datetime:
        """Of its latest update, on the market's clock."""
        return self._time

    @property
    def indicative(self) -> Level | None:
        """The price and quantity at which an auction would uncross, if that was subscribed to."""
        return next(iter(self._levels("4")), None)

    async def changed(self) -> None:
        """Wait for the next update."""
        await self._session.until(self._changed)

    def trades(self) -> AsyncIterator[Trade]:
        """Every trade since the subscription began, each given once."""
        return aiter(self._trades)

    def _levels(self, kind: str) -> list[Level]:
        """Lowest first."""
        if kind not in self._sorted:
            sizes: dict[Decimal, list[int]] = {}
            for entry, (lots, orders) in self._entries.items():
                if entry.kind == kind:
                    size = sizes.setdefault(entry.price, [0, 0, 0])
                    size[2 if entry.implied else 0] = lots
                    size[1] = size[1] if entry.implied else orders
            self._sorted[kind] = [Level(price, *sizes[price]) for price in sorted(sizes)]
        return self._sorted[kind]

    def _apply(self, message: Message) -> None:
        is_snapshot, entries = (
            message[t.MsgType] == msg_types.MARKET_DATA_SNAPSHOT,
            message.entries(t.NoMDEntries),
        )
        if is_snapshot:
            self._entries, self._by_id = {}, {}
        for fields in entries:
            if fields.get(t.MDEntryType) != "2":
                self._apply_quote(fields)
            elif not is_snapshot and fields.get(t.MDUpdateAction) == "0":
                price, lots = _price(fields[t.MDEntryPx]), fields.lots(t.MDEntrySize)
                self._trades.put(Trade(self.symbol, price, lots, self._time_of(fields)))
        self._time, self._sorted = self._time_of(entries[-1] if entries else message), {}
        self._changed.fire()

    def _time_of(self, fields: Message) -> datetime:
        is_timed = t.MDEntryDate in fields and t.MDEntryTime in fields
        return self._session.clock.time_of(
            f"{fields[t.MDEntryDate]}-{fields[t.MDEntryTime]}" if is_timed else None
        )

    def _apply_quote(self, fields: Message) -> None:
        """Some venues name an entry by its ID alone when they change or delete it."""
        entry = self._by_id.pop(fields.get(t.MDEntryID, ""), None)
        if entry:
            self._entries.pop(entry, None)
        if t.MDEntryPx in fields and t.MDEntryType in fields:
            entry = _Entry(
                fields[t.MDEntryType],
                _price(fields[t.MDEntryPx]),
                fields.get(t.MDEntryOriginator) == "IMPLIED" or "K" in fields.get(t.QuoteCondition, ""),
            )
        if entry and entry.kind == "4":  # There is only ever one, and its price moves.
            self._entries = {other: size for other, size in self._entries.items() if other.kind != "4"}
        if entry and fields.get(t.MDUpdateAction) == "2":
            self._entries.pop(entry, None)
        elif entry:
            self._entries[entry] = fields.lots(t.MDEntrySize), fields.lots(t.NumberOfOrders)
            if t.MDEntryID in fields:
                self._by_id[fields[t.MDEntryID]] = entry


class Subscriptions:
    def __init__(self, session: Session, new_id: Callable[[], str]) -> None:
        self._session = session
        self._new_id = new_id
        self._books: dict[str, Book] = {}
        self._waiting: dict[Book, tuple[int, asyncio.Future[None]]] = {}

    async def subscribe(self, symbol: str, depth: int, indicative: bool) -> Book:
        kinds = "0124" if indicative else "012"
        for book in self._books.values():
            if (book.symbol, book._depth, book._kinds) == (
                symbol,
                depth,
                kinds,
            ) and book not in self._waiting:
                return book
        book, answer = Book(self._session, symbol, depth, kinds), asyncio.get_running_loop().create_future()
        self._waiting[book] = self._request(book), answer
        try:
            await self._session.answer(answer)
        except BaseException:
            self._books = {
                request_id: other for request_id, other in self._books.items() if other is not book
            }
            raise
        finally:
            del self._waiting[book]
        return book

    def renew(self, still_subscribed: bool) -> int:
        """Market data is never resent, so after a gap or a reconnection each book starts from a snapshot."""
        books, self._books = self._books, {}
        for request_id, book in books.items():
            if still_subscribed:
                self._send(request_id, "2", book)
            book._trades.reopen()
            self._request(book)
        return len(books)

    def end(self, error: Disconnected | None) -> None:
        for book in self._books.values():
            book._trades.end(error)

    def on_message(self, message: Message) -> None:
        book = self._books.get(message.get(t.MDReqID, ""))
        if book and message[t.MsgType] == msg_types.MARKET_DATA_REQUEST_REJECT:
            self._answer(book, Rejected(message.get(t.Text, "rejected"), message.get(t.MDReqRejReason)))
        elif book:
            book._apply(message)
            self._answer(book, None)

    def on_message_rejected(self, seq: int, error: Rejected) -> None:
        for book, (sent, _) in self._waiting.items():
            if sent == seq:
                self._answer(book, error)

    def _answer(self, book: Book, error: Rejected | None) -> None:
        if error:
            book._trades.end(error)
        if book in self._waiting and not (answer := self._waiting[book][1]).done():
            if error:
                answer.set_exception(error)
            else:
                answer.set_result(None)

    def _request(self, book: Book) -> int:
        request_id = self._new_id()
        self._books[request_id] = book
        return self._send(request_id, "1", book)

    def _send(self, request_id: str, kind: str, book: Book) -> int:
        wanted = [
            (t.NoMDEntryTypes, len(book._kinds)),
            *((t.MDEntryType, kind) for kind in book._kinds),
            (t.NoRelatedSym, 1),
            (t.Symbol, book.symbol),
        ]
        return self._session.send(
            msg_types.MARKET_DATA_REQUEST,
            [
                (t.MDReqID, request_id),
                (t.SubscriptionRequestType, kind),
                (t.MarketDepth, book._depth),
                (t.MDUpdateType, 1),
                *wanted,
            ],
        )
