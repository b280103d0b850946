"""Databento's price-level rows, MBP-10, MBP-1 and TBBO, become trades and the levels that have changed.

Each row has the whole of the book that its schema shows. That of a trade's row is the book before the trade.
"""

from typing import Final, final

from exchange.limits import MAX_LOTS
from exchange.model.orders import BUY, SELL, Side
from exchange.replay.recorded.formats.mbo import NO_PRICE, MboRecords
from exchange.replay.recorded.formats.records import AT_TRADE, DEPTH, LAST, LEVEL, SNAPSHOT, TRADE, Record

DEPTH_OF_TYPE: Final = {1: 1, 10: 10}
"""It is keyed by Databento's `rtype`."""
LEVEL_FIELDS: Final = ("bid_px", "ask_px", "bid_sz", "ask_sz", "bid_ct", "ask_ct")
"""A row's book is these numbers for each level, best first."""
EMPTY_LEVEL: Final = (NO_PRICE, NO_PRICE, 0, 0, 0, 0)

_TRADE_CODE: Final = 84
_NOTHING_CODE: Final = 78
_BOOK_CODES: Final = frozenset(b"AMCRFN")
_LEVEL_FLAGS: Final = 64 | 16
"""They say that a row is of a level and not of an order, as every row is here."""

MAX_DOUBLED_ROWS: Final = 3
"""A real row can be the same as the one before it, but not so many in succession."""

Book = tuple[int, ...]


@final
class MbpRecords:
    def __init__(self, mbo: MboRecords) -> None:
        """The records join those of `mbo`, which checks the fields that the schemas have in common."""
        self._mbo = mbo
        self._books: dict[str, Book] = {}
        self._last_row: tuple[int, ...] = ()
        self._last_book: Book = ()
        self._copies = self._doubled = 0

    def add(
        self,
        number: int,
        received_ns: int,
        time_ns: int,
        publisher: int,
        instrument: int,
        action_code: int,
        side_code: int,
        price: int,
        size: int,
        flags: int,
        book: Book,
    ) -> None:
        mbo, records = self._mbo, self._mbo.records
        if self._is_doubled((received_ns, time_ns, instrument, action_code, side_code, price, size), book):
            mbo.complain(
                number, "repeats the row before it, as did the rows before that: the data is there twice."
            )
            return
        count, flags = len(records), flags & ~_LEVEL_FLAGS
        if action_code == _TRADE_CODE:
            flags |= LAST
        elif action_code in _BOOK_CODES:
            action_code = _NOTHING_CODE
        mbo.add(
            number, received_ns, time_ns, publisher, instrument, action_code, side_code, price, size, 0, flags
        )
        if len(records) == count:
            return
        row = records.pop()
        if row.action is TRADE:
            row.flags |= AT_TRADE
        before = self._books.get(row.symbol)
        if before is None:
            records.append(_like(row, None, 0, len(book) // 6, 0))
            records[-1].action = DEPTH
        try:
            _add_changes(records, row, BUY, before or (), book)
            _add_changes(records, row, SELL, before or (), book)
        except ValueError as error:
            del records[count:]
            mbo.complain(number, str(error))
            return
        self._books[row.symbol] = book
        if row.action is TRADE or len(records) == count:
            records.append(row)
        else:
            records[-1].flags = row.flags

    def _is_doubled(self, row: tuple[int, ...], book: Book) -> bool:
        if row == self._last_row and book == self._last_book:
            self._copies += 1
            return self._copies == 2 and self._doubled >= MAX_DOUBLED_ROWS
        self._doubled = self._doubled + 1 if self._copies == 2 else 0
        self._last_row, self._last_book, self._copies = row, book, 1
        return False


def _add_changes(records: list[Record], row: Record, side: Side, before: Book, book: Book) -> None:
    first = 0 if side is BUY else 1
    if before[first::6] == book[first::6]:
        if before[first + 2 :: 2] == book[first + 2 :: 2]:
            return
        for at in range(first, len(book), 6):
            if (before[at + 2] != book[at + 2] or before[at + 4] != book[at + 4]) and book[at] != NO_PRICE:
                records.append(_level(row, side, book, at))
        return
    places = {before[at]: at for at in range(first, len(before), 6) if before[at] != NO_PRICE}
    last = NO_PRICE
    for at in range(first, len(book), 6):
        price = book[at]
        if price == NO_PRICE:
            continue
        if last != NO_PRICE and (price >= last if side is BUY else price <= last):
            raise ValueError(f"{LEVEL_FIELDS[first]}_{at // 6:02} is no worse than the price before it.")
        last, was = price, places.pop(price, -1)
        if was < 0 or before[was + 2] != book[at + 2] or before[was + 4] != book[at + 4]:
            records.append(_level(row, side, book, at))
    for price in places:
        records.append(_like(row, side, price, 0, 0))


def _level(row: Record, side: Side, book: Book, at: int) -> Record:
    lots = book[at + 2]
    if lots > MAX_LOTS:
        raise ValueError(
            f"{LEVEL_FIELDS[at % 6 + 2]}_{at // 6:02} is {lots:,}, and the most is {MAX_LOTS:,}."
        )
    return _like(row, side, book[at], lots, book[at + 4])


def _like(row: Record, side: Side | None, price: int, lots: int, orders: int) -> Record:
    return Record(
        row.number,
        row.time_ns,
        row.symbol,
        LEVEL,
        side,
        price,
        lots,
        orders,
        row.flags & (SNAPSHOT | AT_TRADE),
        row.publisher,
        row.instrument,
        row.received_ns,
    )
