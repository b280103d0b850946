"""Live order books, kept from a market data subscription."""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from decimal import Decimal

from pitsim.client import msg_types
from pitsim.client import tags as t
from pitsim.client.errors import Disconnected, Rejected
from pitsim.client.session import Session
from pitsim.client.stream import Stream
from pitsim.client.wire import Message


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


@dataclass(frozen=True)
class _Entry:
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
        self._changed = asyncio.Event()

    def __repr__(self) -> str:
        return f"<Book {self.symbol} bids={self.bids[:3]} offers={self.offers[:3]}>"

    @property
    def bids(self) -> list[Level]:
        return self._levels("0")[::-1]

    @property
    def offers(self) -> list[Level]:
        return self._levels("1")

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
        levels = []
        for price in sorted({entry.price for entry in self._entries if entry.kind == kind}):
            explicit, implied = (
                self._entries.get(_Entry(kind, price, flag), (0, 0)) for flag in (False, True)
            )
            levels.append(Level(price, *explicit, implied[0]))
        return levels

    def _apply(self, message: Message) -> None:
        if message[t.MsgType] == msg_types.MARKET_DATA_SNAPSHOT:
            self._entries, self._by_id = {}, {}
        for fields in message.entries(t.NoMDEntries):
            if fields.get(t.MDEntryType) == "2":
                if (
                    message[t.MsgType] == msg_types.MARKET_DATA_INCREMENTAL_REFRESH
                    and fields.get(t.MDUpdateAction) == "0"
                ):
                    self._trades.put(
                        Trade(self.symbol, Decimal(fields[t.MDEntryPx]), fields.lots(t.MDEntrySize))
                    )
            else:
                self._apply_quote(fields)
        changed, self._changed = self._changed, asyncio.Event()
        changed.set()

    def _apply_quote(self, fields: Message) -> None:
        """Some venues name an entry by its ID alone when they change or delete it."""
        entry = self._by_id.pop(fields.get(t.MDEntryID, ""), None)
        if entry:
            self._entries.pop(entry, None)
        if t.MDEntryPx in fields and t.MDEntryType in fields:
            entry = _Entry(
                fields[t.MDEntryType],
                Decimal(fields[t.MDEntryPx]),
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
