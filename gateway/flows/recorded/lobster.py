"""LOBSTER's message files, which are made from Nasdaq's feed."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime
from typing import Final, final
from zoneinfo import ZoneInfo

from exchange.limits import MOST_LOTS
from exchange.values.orders import BUY, SELL
from gateway.errors import UserError
from gateway.flows.entries import Complain, Omission, Omissions
from gateway.flows.readers.input_file import InputFile
from gateway.flows.recorded.lobster_names import date_in, symbol_in
from gateway.flows.recorded.records import ADD, CANCEL, FILL, HIDDEN, LAST, TRADE, Action, Record
from gateway.flows.recorded.refusals import quoted
from gateway.flows.recorded.text_rows import Head, TextRows, UnsoundFileError, headings, not_a, whole
from gateway.text import printable

CENT: Final = 10_000_000
HIDDEN_SIDES_END: Final = date(2014, 7, 14)
"""From this day, Nasdaq reports every hidden order that trades as a buy."""

_PRICE_UNIT: Final = 100_000
_MOST_PRICE: Final = (1 << 32) - 1
_MOST_ID: Final = (1 << 64) - 1
_SECOND_NS: Final = 1_000_000_000
_HALTS: Final = {"-1": Action.HALT, "0": Action.QUOTE, "1": Action.RESUME}
_HEADINGS: Final = (
    "time|sec",
    "type|event",
    "id$|ref",
    "size|shares|volume|quantity|qty",
    "price",
    "dir|side",
)
_MESSAGE: Final = re.compile(
    r"\d{1,5}([.,][\d.,E+]+)? [1-7](\.0)?( -?\d[\d.,]*([eE]\+\d+)?){3} [+-]?1(\.0)?", re.ASCII
)
"""Looser than the reader, so that a file that was rewritten is told what is wrong with it."""
_LEVELS: Final = re.compile(r"(\d{3,10} \d{1,10} -?\d{3,10} \d{1,10} )+", re.ASCII)


def lobster_in(file: InputFile, head: Head) -> "Lobster | None":
    """Raises UserError if it is the other file of a pair."""
    if any(_is_flow_header(headings(cells)) for cells in head.rows):
        return None
    order, skipped_lines = list(range(6)), 0
    for index, cells in enumerate(head.rows):
        names = headings(cells)
        if len(cells) > max(order) and _MESSAGE.fullmatch(" ".join([cells[at] for at in order])):
            if not any(cells[max(order) + 2 :]):
                return Lobster(head, order, skipped_lines)
        elif _LEVELS.fullmatch(" ".join(cells) + " ") and index < 2:
            raise UserError(
                printable(
                    f"{file.path} is LOBSTER's orderbook file, which has levels and no orders. "
                    "Give the message file that came with it."
                )
            )
        elif index == skipped_lines and _may_be_header(names):
            order, skipped_lines = _order_of(names) or order, index + 1
    return None


def _may_be_header(names: list[str]) -> bool:
    """pandas numbers the columns of a table that has no names for them."""
    return sum([name.isdigit() for name in names]) < 3 or names[:6] == list("012345")


def _is_flow_header(names: list[str]) -> bool:
    return "side" in names and not {"symbol", "contract", "instrument"}.isdisjoint(names)


def _order_of(names: list[str]) -> list[int]:
    """Where the six columns are, if a header names each of them once."""
    found = [
        [at for at, name in enumerate(names) if re.search(each, name) and name != "mpid"]
        for each in _HEADINGS
    ]
    order = [places[0] for places in found if len(places) == 1]
    return order if len(set(order)) == 6 else []


@final
class Lobster:
    def __init__(self, head: Head, order: list[int], skipped_lines: int) -> None:
        self._head = head
        self._order = order
        self._skipped_lines = skipped_lines

    def read(
        self, file: InputFile, complain: Complain, omissions: Omissions, progress: Callable[[int], None]
    ) -> Iterator[list[Record]]:
        rows = TextRows(file, self._head, self._skipped_lines)
        messages = _Messages(symbol_in(file.path), date_in(file.path), self._order, omissions)
        for batch in rows.batches(progress):
            records: list[Record] = []
            number = rows.number
            for cells in batch:
                number += 1
                if cells:
                    try:
                        messages.add(number, cells, records)
                    except (ValueError, UnsoundFileError) as error:
                        rows.reject(number, error, complain)
            if records:
                yield records


@final
class _Messages:
    def __init__(self, symbol: str, day: date, order: list[int], omissions: Omissions) -> None:
        self._symbol = symbol
        self._omissions = omissions
        noon = datetime(day.year, day.month, day.day, 12, tzinfo=ZoneInfo("America/New_York"))
        self._midnight_ns = (int(noon.timestamp()) - 12 * 3600) * _SECOND_NS
        self._has_hidden_sides = day < HIDDEN_SIDES_END
        self._time, self._type, self._order_id, self._size, self._price, self._direction = order
        self._width = max(order) + 1
        self._latest_ns = 0

    def add(self, number: int, cells: list[str], records: list[Record]) -> None:
        if len(cells) < self._width or (len(cells) > self._width + 1 and any(cells[self._width + 1 :])):
            raise ValueError(
                f"has {len(cells)} columns, and a message has {self._width} or {self._width + 1}."
            )
        time_ns = self._midnight_ns + _after_midnight_ns(cells[self._time])
        if time_ns < self._latest_ns:
            raise ValueError(f"the time {quoted(cells[self._time])} is before that of the row above.")
        kind = cells[self._type]
        if kind == "7":
            action = _HALTS.get(cells[self._price])
            if action is None:
                raise not_a("halt's -1, 0 or 1", cells[self._price], "the price")
            records.append(Record(number, time_ns, self._symbol, action, None, 0, 0, 0, LAST))
        elif kind == "6":
            self._omissions.add(Omission.CROSS_TOTALS, f"line {number:,}")
        elif len(kind) == 1 and kind in "12345":
            self._add_for_order(number, time_ns, kind, cells, records)
        else:
            raise not_a("number from 1 to 7", kind, "the type")
        self._latest_ns = time_ns

    def _add_for_order(
        self, number: int, time_ns: int, kind: str, cells: list[str], records: list[Record]
    ) -> None:
        direction, symbol = cells[self._direction], self._symbol
        if direction == "-1":
            side, other = SELL, BUY
        elif direction in ("1", "+1"):
            side, other = BUY, SELL
        else:
            raise not_a("buyer's 1 or a seller's -1", direction, "the direction")
        price = _price_of(cells[self._price])
        size = whole(cells[self._size], "the size", MOST_LOTS)
        if not size and kind != "3":
            raise ValueError("the size is 0.")
        if kind == "5":
            aggressor = other if self._has_hidden_sides else None
            records.append(Record(number, time_ns, symbol, TRADE, aggressor, price, size, 0, HIDDEN | LAST))
            return
        order_id = whole(cells[self._order_id], "the order ID", _MOST_ID)
        if kind == "4":
            records.append(Record(number, time_ns, symbol, TRADE, other, price, size, 0, 0))
            records.append(Record(number, time_ns, symbol, FILL, side, price, size, order_id, 0))
        action, lots = ADD if kind == "1" else CANCEL, MOST_LOTS if kind == "3" else size
        records.append(Record(number, time_ns, symbol, action, side, price, lots, order_id, LAST))


def _price_of(text: str) -> int:
    price = whole(text, "the price, in dollars times 10,000,", _MOST_PRICE)
    if not price:
        raise ValueError("the price is 0.")
    return price * _PRICE_UNIT


def _after_midnight_ns(text: str) -> int:
    """Digits beyond the ninth are what a float left, and are rounded away."""
    seconds, _, fraction = text.replace(",", ".").partition(".")
    digits = seconds + fraction.ljust(10, "0")
    if 0 < len(seconds) <= 5 and digits.isdigit() and digits.isascii():
        time_ns = (int(digits[: len(seconds) + 10]) + 5) // 10
        if time_ns <= 86_400 * _SECOND_NS:
            return time_ns
    raise not_a("count of seconds after midnight", text, "the time")
