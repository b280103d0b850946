"""LOBSTER's message files, which are made from Nasdaq's feed."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Final, final

from exchange.limits import MAX_LOTS
from exchange.model.orders import BUY, SELL
from exchange.replay.entries import Complain, SkippedRecords, SkipReason
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.lobster_layout import ColumnLayout
from exchange.replay.recorded.formats.lobster_names import USUAL_DATE, date_in, is_as_delivered, symbol_in
from exchange.replay.recorded.formats.lobster_times import (
    after_midnight_ns,
    day_of,
    doubts_about,
    midnight_ns,
)
from exchange.replay.recorded.formats.records import ADD, CANCEL, FILL, HIDDEN, LAST, TRADE, Action, Record
from exchange.replay.recorded.formats.text_rows import (
    FileStart,
    TextRows,
    UnsoundFileError,
    not_a,
    whole,
    without_zeros,
)
from exchange.replay.recorded.refusals import quoted

CENT: Final = 10_000_000
HIDDEN_SIDES_END: Final = date(2014, 7, 14)
"""From this day, Nasdaq reports every hidden order that trades as a buy."""

_PRICE_UNIT: Final = 100_000
_MAX_PRICE: Final = (1 << 32) - 1
_MAX_ID: Final = (1 << 64) - 1
_DOLLARS: Final = re.compile(r"-?\d{1,6}([.,]\d*)?", re.ASCII)
_OF_ORDERS: Final = frozenset("12345")
_HALTS: Final = {"-1": Action.HALT, "0": Action.QUOTE, "1": Action.RESUME}


@final
class Lobster:
    def __init__(self, file: InputFile, head: FileStart, layout: ColumnLayout) -> None:
        self._file = file
        self._head = head
        self._layout = layout
        first = layout.messages[0]
        in_time, in_name = day_of(first[layout.order[0]]), date_in(file.path)
        sure = in_time or (in_name if is_as_delivered(file.path) else None)
        sure = sure or next((day for cell in first if (day := day_of(cell))), None)
        self._is_day_sure = sure is not None
        self._day = sure or in_name

    def notes(self) -> list[str]:
        """What has been assumed about the file."""
        notes = doubts_about([cells[self._layout.order[0]] for cells in self._layout.messages])
        if self._day is None:
            notes.append(
                f"Its name has no date, so it is played on {USUAL_DATE}, when 09:30 in New York is 14:30 UTC. "
                "Put the real date in its name, or give it the name that LOBSTER gave it."
            )
        elif not self._is_day_sure:
            notes.append(f"It is played on {self._day}, the date in its name.")
        if not self._is_day_sure and not self._is_early() and self._hidden_directions() == {"1"}:
            notes.append(
                f"Its hidden executions are all buys, as they are from {HIDDEN_SIDES_END}, "
                "so they are taken to have no side and fill nobody."
            )
        return [f"{self._file.path}: {note}" for note in notes]

    def _is_early(self) -> bool:
        return self._day is not None and self._day < HIDDEN_SIDES_END

    def _hidden_directions(self) -> set[str]:
        """It reads only as far as the first sell, which shows that the feed still gave their sides."""
        rows, found = TextRows(self._file, self._head, self._layout.skipped_lines), set[str]()
        kind, direction = self._layout.order[1], self._layout.order[5]
        for batch in rows.batches():
            for cells in batch:
                if len(cells) >= self._layout.min_width and without_zeros(cells[kind]) in _OF_ORDERS:
                    rows.found += 1
                    if without_zeros(cells[kind]) == "5":
                        found.add(without_zeros(cells[direction]).lstrip("+"))
            if "-1" in found:
                break
        return found

    def read(
        self, file: InputFile, complain: Complain, skipped: SkippedRecords, progress: Callable[[int], None]
    ) -> Iterator[list[Record]]:
        rows = TextRows(file, self._head, self._layout.skipped_lines)
        has_sides = self._is_early() or (not self._is_day_sure and "-1" in self._hidden_directions())
        messages = _Messages(symbol_in(file.path), self._day or USUAL_DATE, has_sides, self._layout, skipped)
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
                rows.found = len(records)
                yield records


@final
class _Messages:
    def __init__(
        self, symbol: str, day: date, has_hidden_sides: bool, layout: ColumnLayout, skipped: SkippedRecords
    ) -> None:
        self._symbol = symbol
        self._skipped = skipped
        self._day = day.isoformat()
        self._midnight_ns = midnight_ns(day)
        self._has_hidden_sides = has_hidden_sides
        self._time, self._type, self._order_id, self._size, self._price, self._direction = layout.order
        self._layout = layout
        self._latest_ns = 0

    def add(self, number: int, cells: list[str], records: list[Record]) -> None:
        layout = self._layout
        least, most = layout.min_width, layout.max_width
        if len(cells) < least or (len(cells) > most and any(cells[most:])):
            widths = f"{least}" if least == most else f"{least} or {most}"
            raise ValueError(f"has {len(cells)} columns, and a message has {widths}.")
        time_ns = self._midnight_ns + after_midnight_ns(cells[self._time], self._day, self._midnight_ns)
        for at in layout.steady:
            if at < len(cells) and cells[at][:10] != layout.messages[0][at][:10]:
                raise UnsoundFileError(
                    f"has {quoted(cells[at])} where the first row has {quoted(layout.messages[0][at])}. "
                    "Give each stock and each day a file of its own."
                )
        if time_ns < self._latest_ns:
            raise ValueError(f"the time {quoted(cells[self._time])} is before that of the row above.")
        kind = without_zeros(cells[self._type])
        if kind == "7":
            action = _HALTS.get(self._price_in(cells))
            if action is None:
                raise not_a("halt's -1, 0 or 1", cells[self._price], "the price")
            records.append(Record(number, time_ns, self._symbol, action, None, 0, 0, 0, LAST))
        elif kind == "6":
            self._skipped.add(SkipReason.CROSS_TOTALS, f"line {number:,}")
        elif kind in _OF_ORDERS:
            self._add_for_order(number, time_ns, kind, cells, records)
        else:
            raise not_a("number from 1 to 7", kind, "the type")
        self._latest_ns = time_ns

    def _add_for_order(
        self, number: int, time_ns: int, kind: str, cells: list[str], records: list[Record]
    ) -> None:
        direction, symbol = without_zeros(cells[self._direction]), self._symbol
        if direction == "-1":
            side, other = SELL, BUY
        elif direction in ("1", "+1"):
            side, other = BUY, SELL
        else:
            raise not_a("buyer's 1 or a seller's -1", direction, "the direction")
        price = _price_of(self._price_in(cells))
        size = whole(cells[self._size], "the size", MAX_LOTS)
        if not size and kind != "3":
            raise ValueError("the size is 0.")
        if kind == "5":
            aggressor = other if self._has_hidden_sides else None
            records.append(Record(number, time_ns, symbol, TRADE, aggressor, price, size, 0, HIDDEN | LAST))
            return
        order_id = whole(cells[self._order_id], "the order ID", _MAX_ID)
        if kind == "4":
            records.append(Record(number, time_ns, symbol, TRADE, other, price, size, 0, 0))
            records.append(Record(number, time_ns, symbol, FILL, side, price, size, order_id, 0))
        action, lots = ADD if kind == "1" else CANCEL, MAX_LOTS if kind == "3" else size
        records.append(Record(number, time_ns, symbol, action, side, price, lots, order_id, LAST))

    def _price_in(self, cells: list[str]) -> str:
        """It is in dollars times 10,000, as LOBSTER writes it."""
        text = cells[self._price]
        if not self._layout.is_in_dollars:
            return without_zeros(text)
        if not _DOLLARS.fullmatch(text):
            raise not_a("price in dollars, as the first rows have", text, "the price")
        return str(round(float(text.replace(",", ".")) * 10_000))


def _price_of(text: str) -> int:
    price = whole(text, "the price, in dollars times 10,000,", _MAX_PRICE)
    if not price:
        raise ValueError("the price is 0.")
    return price * _PRICE_UNIT
