"""Asks for market data, and takes each message of it to its book."""

import asyncio
from collections.abc import Callable
from decimal import Decimal

from pitsim.client import msg_types
from pitsim.client import tags as t
from pitsim.client.books import Book, BookTerms
from pitsim.client.errors import Disconnected, Rejected
from pitsim.client.message import ClientMessage
from pitsim.client.session import ClientSession


class Subscriptions:
    def __init__(
        self, session: ClientSession, new_id: Callable[[], str], new_book: Callable[[BookTerms], Book]
    ) -> None:
        self._session = session
        self._new_id = new_id
        self._new_book = new_book
        self._books: dict[str, Book] = {}
        self._is_cut_off = False
        self._waiting: dict[Book, tuple[int, asyncio.Future[None]]] = {}

    def mid_of(self, symbol: str) -> Decimal | None:
        """A book that lacks a side, or is crossed as in an auction, has none. Nor has any once the connection is lost."""
        for book in () if self._is_cut_off else self._books.values():
            if book.symbol == symbol:
                bid, offer = book._state.ladders.bids.best(), book._state.ladders.offers.best()
                if bid is not None and offer is not None and bid <= offer:
                    return (bid + offer) / 2
        return None

    async def subscribe(self, terms: BookTerms) -> Book:
        for book in self._books.values():
            if book._terms == terms and book not in self._waiting:
                return book
        book, answer = self._new_book(terms), asyncio.get_running_loop().create_future()
        self._waiting[book] = self._request(book), answer
        try:
            await self._session.answer(answer)
        except BaseException:
            self._books = {
                request_id: other for request_id, other in self._books.items() if other is not book
            }
            self._session.inbox.books.clear()
            raise
        finally:
            del self._waiting[book]
        return book

    def renew(self, still_subscribed: bool) -> int:
        """Market data is never resent, so after a gap or a reconnection each book starts from a snapshot."""
        books, self._books, self._is_cut_off = self._books, {}, False
        self._session.inbox.books.clear()
        for request_id, book in books.items():
            if still_subscribed:
                self._send(request_id, "2", book)
            book._state.trades.reopen()
            self._request(book)
        return len(books)

    def end(self, error: Disconnected | None) -> None:
        self._is_cut_off = error is not None
        for book in self._books.values():
            book._state.trades.end(error)

    def on_message(self, message: ClientMessage) -> None:
        book = self._books.get(message.market_data_id())
        if book and message.kind == msg_types.MARKET_DATA_REQUEST_REJECT:
            self._answer(book, Rejected(message.get(t.Text, "rejected"), message.get(t.MDReqRejReason)))
        elif book:
            book._state.apply(message, is_snapshot=message.kind == msg_types.MARKET_DATA_SNAPSHOT)
            self._answer(book, None)
            self._session.inbox.books[message.market_data_id()] = book._state

    def on_message_rejected(self, seq: int, error: Rejected) -> None:
        for book, (sent, _) in self._waiting.items():
            if sent == seq:
                self._answer(book, error)

    def _answer(self, book: Book, error: Rejected | None) -> None:
        if error:
            book._state.trades.end(error)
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
            (t.NoMDEntryTypes, len(book._terms.kinds)),
            *((t.MDEntryType, kind) for kind in book._terms.kinds),
            (t.NoRelatedSym, 1),
            (t.Symbol, book.symbol),
        ]
        return self._session.send(
            msg_types.MARKET_DATA_REQUEST,
            [
                (t.MDReqID, request_id),
                (t.SubscriptionRequestType, kind),
                (t.MarketDepth, book._terms.depth),
                (t.MDUpdateType, 1),
                (t.AggregatedBook, "N" if book._terms.is_by_order else None),
                *wanted,
            ],
        )
