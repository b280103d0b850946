"""Databento's orders and price levels as CSV, as it or pandas writes them."""

from collections.abc import Callable, Iterator
from typing import Final, final

from exchange.replay.entries import Complain, SkippedRecords
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.csv_values import are_raw, is_bare_date, price_of, time_of
from exchange.replay.recorded.formats.mbo import MboRecords
from exchange.replay.recorded.formats.mbp import DEPTH_OF_TYPE, EMPTY_LEVEL, LEVEL_FIELDS, Book, MbpRecords
from exchange.replay.recorded.formats.records import Record
from exchange.replay.recorded.formats.text_rows import FileStart, TextRows, UnsoundFileError, headings, whole
from exchange.replay.recorded.refusals import MBO_TYPE, SCHEMA_OF_TYPE, other_schema, quoted, refusal

MAX_REMEMBERED_PRICES: Final = 20_000

_REQUIRED: Final = (
    "ts_recv",
    "ts_event",
    "instrument_id",
    "action",
    "side",
    "price",
    "size",
    "flags",
)
_SCHEMA_WITH: Final = {
    "bidpb00": "cmbp-1",
    "bidpx00": "bbo",
    "depth": "trades",
    "open": "ohlcv",
    "minpriceincrement": "definition",
    "stattype": "statistics",
    "tradingevent": "status",
    "pairedqty": "imbalance",
}
"""A heading that gives each away."""
_MAX_32_BITS: Final = (1 << 32) - 1
_MAX_64_BITS: Final = (1 << 64) - 1


def databento_header(head: FileStart) -> int | None:
    """The index of its row. A user's own flow may borrow a heading, but has words for actions."""
    for index, cells in enumerate(head.rows):
        names = headings(cells)
        if "tsevent" in names:
            first = _first_row(head, index)
            is_feed = "rtype" in names and "publisherid" in names
            is_own = len(first.get("action", "")) > 1 and "tradingevent" not in names
            return index if (is_feed and not is_own) or first.get("action") in list("AMCRTFN") else None
    return None


def _first_row(head: FileStart, header: int) -> dict[str, str]:
    rows = [cells for cells in head.rows[header + 1 :] if cells]
    return dict(zip(headings(head.rows[header]), rows[0] if rows else [], strict=False))


def _are_alike(head: FileStart, header: int, places: list[int]) -> bool:
    rows = [cells for cells in head.rows[header + 1 : -1] if len(cells) > places[1]]
    return all(cells[places[0]] == cells[places[1]] for cells in rows)


@final
class DatabentoCsv:
    def __init__(self, file: InputFile, head: FileStart, header: int) -> None:
        """Raises UserError if it is of another schema, or lacks a column."""
        self.head = head
        self.header = header
        names = headings(head.rows[header])
        kind = _first_row(head, header).get("rtype", "")
        has_levels = (
            "action" in names and "bidpb00" not in names and not {"bidpx00", "askpx00"}.isdisjoint(names)
        )
        depth = max([n + 1 for n in range(10) if not n or f"bidpx{n:02}" in names]) if has_levels else 0
        self.levels = [f"{field}_{n:02}" for n in range(depth) for field in LEVEL_FIELDS]
        """These are the columns of a row's book. A file of orders has none."""
        self.types = list(DEPTH_OF_TYPE) if depth else [MBO_TYPE]
        required = [*_REQUIRED, *(self.levels or ["order_id"])]
        if "orderid" not in names and not depth:
            schemas = [
                schema for number, schema in SCHEMA_OF_TYPE.items() if str(number) == kind != str(MBO_TYPE)
            ]
            schemas += [schema for name, schema in _SCHEMA_WITH.items() if name in names]
            if schemas:
                raise other_schema(file, schemas[0])
        self.columns: dict[str, int] = {}
        for column in (*required, "rtype", "publisher_id", "symbol"):
            name = column.replace("_", "")
            places = [at for at, each in enumerate(names) if each == name]
            # pandas writes a column twice if it is the index as well.
            if places[1:] and (places[0] or places[2:] or not _are_alike(head, header, places)):
                raise refusal(file, "header", f"has two columns named {column}.")
            self.columns[column] = names.index(name) if name in names else -1
        if missing := [column for column in required if self.columns[column] < 0]:
            hint = " It is the index of to_df(), so save it without index=False." * (missing == ["ts_recv"])
            schema = "mbp-10" if depth > 1 else "mbp-1" if depth else "mbo"
            raise refusal(
                file, "header", f"lacks {', '.join(missing)}, which Databento's schema {schema} has.{hint}"
            )
        self.width = max([index for index, name in enumerate(names) if name]) + 1

    def read(
        self, file: InputFile, complain: Complain, skipped: SkippedRecords, progress: Callable[[int], None]
    ) -> Iterator[list[Record]]:
        reading = _Reading(self, file, complain, skipped)
        for batch in reading.rows.batches(progress):
            if records := reading.records_of(batch):
                reading.rows.found = len(records)
                yield records


@final
class _Reading:
    def __init__(
        self, layout: DatabentoCsv, file: InputFile, complain: Complain, skipped: SkippedRecords
    ) -> None:
        self.rows = TextRows(file, layout.head, layout.header + 1)
        self._layout = layout
        self._file = file
        self._complain = complain
        self._mbo = MboRecords(
            file, layout.head.unit, complain, skipped, self._symbol_of, self._has_several_ids
        )
        self._symbols: dict[int, str] = {}
        self._ids: dict[str, set[str]] | None = None
        self._prices: dict[str, int] = {}
        self._width = layout.width
        columns = layout.columns
        self._received = columns["ts_recv"]
        self._time = columns["ts_event"]
        self._type = columns["rtype"]
        self._publisher = columns["publisher_id"]
        self._instrument = columns["instrument_id"]
        self._action = columns["action"]
        self._side = columns["side"]
        self._price = columns["price"]
        self._size = columns["size"]
        self._order_id = columns.get("order_id", -1)
        self._types = [str(kind) for kind in layout.types]
        self._mbp = MbpRecords(self._mbo) if layout.levels else None
        self._levels = [columns[name] for name in layout.levels]
        self._books: dict[int, tuple[list[str], list[int]]] = {}
        """Each instrument's latest cells and their values, since few of them change from row to row."""
        self._flags = columns["flags"]
        self._symbol = columns["symbol"]
        try:
            self._is_raw = are_raw(self._all_prices())
        except ValueError as error:
            raise refusal(file, "prices", str(error)) from None
        self._check_times_of_day()

    def _check_times_of_day(self) -> None:
        """Times that were cut down to dates would all be read as midnight."""
        count = 0
        for cells in self._all_rows():
            if not is_bare_date(cells[self._time]):
                return
            count += 1
        if count > 1:
            raise refusal(
                self._file, "ts_event", "has dates and no times of day. Give the file as it was downloaded."
            )

    def records_of(self, batch: list[list[str]]) -> list[Record]:
        number = self.rows.number
        for cells in batch:
            number += 1
            if cells:
                try:
                    self._add(number, cells)
                except (ValueError, UnsoundFileError) as error:
                    if cells != self._layout.head.rows[self._layout.header]:
                        self.rows.reject(number, error, self._complain)
        return self._mbo.take()

    def _add(self, number: int, cells: list[str]) -> None:
        if len(cells) != self._width:
            cells = self._fitted(cells)
        if self._type >= 0 and cells[self._type] not in self._types:
            kind = whole(cells[self._type], "rtype", 255)
            if kind not in self._layout.types:
                if kind in SCHEMA_OF_TYPE:
                    raise other_schema(self._file, SCHEMA_OF_TYPE[kind], self.rows.where(number))
                what = "an MBO record" if self._mbp is None else "a row of price levels"
                raise ValueError(f"rtype is {kind}, and that of {what} is {' or '.join(self._types)}.")
        instrument = whole(cells[self._instrument], "instrument_id", _MAX_32_BITS)
        if self._symbol >= 0:
            symbol, known = cells[self._symbol], self._symbols.get(instrument, "")
            if symbol != known:
                if self.rows.is_unended and known.startswith(symbol):
                    raise self.rows.cut_short(number)
                self._symbols[instrument] = symbol
                self._mbo.rename(instrument)
        received_ns = time_of(cells[self._received], "ts_recv")
        time_ns = time_of(cells[self._time], "ts_event")
        publisher = whole(cells[self._publisher], "publisher_id", 65_535) if self._publisher >= 0 else 0
        action, side = _code(cells[self._action], "action"), _code(cells[self._side] or "N", "side")
        price, size = self._price_of(cells[self._price]), whole(cells[self._size], "size", _MAX_32_BITS)
        flags = whole(cells[self._flags], "flags", 255)
        if self._mbp is None:
            key = whole(cells[self._order_id], "order_id", _MAX_64_BITS)
            self._mbo.add(
                number, received_ns, time_ns, publisher, instrument, action, side, price, size, key, flags
            )
        else:
            book = self._book_of(instrument, cells)
            self._mbp.add(
                number, received_ns, time_ns, publisher, instrument, action, side, price, size, flags, book
            )

    def _book_of(self, instrument: int, cells: list[str]) -> Book:
        if instrument not in self._books:
            self._books[instrument] = [""] * len(self._levels), list(EMPTY_LEVEL) * (len(self._levels) // 6)
        texts, values = self._books[instrument]
        for place, column in enumerate(self._levels):
            text = cells[column]
            if text != texts[place]:
                name = self._layout.levels[place]
                if place % 6 < 2:
                    values[place] = self._price_of(text, name)
                else:
                    values[place] = whole(text or "0", name, _MAX_32_BITS)
                texts[place] = text
        return tuple(values)

    def _fitted(self, cells: list[str]) -> list[str]:
        if len(cells) < self._width or any(cells[self._width :]):
            raise ValueError(f"has {len(cells)} columns, and the header has {self._width}.")
        return cells[: self._width]

    def _price_of(self, text: str, column: str = "price") -> int:
        price = self._prices.get(text)
        if price is None:
            if len(self._prices) >= MAX_REMEMBERED_PRICES:
                self._prices.clear()
            price = self._prices[text] = price_of(self._with_point(text), self._is_raw, column)
        return price

    def _with_point(self, text: str) -> str:
        return text.replace(",", ".") if self._layout.head.delimiter == ";" else text

    def _symbol_of(self, instrument: int, day: int) -> str:
        return self._symbols.get(instrument, "")

    def _has_several_ids(self, symbol: str) -> bool:
        if self._ids is None:
            self._ids = {}
            for cells in self._all_rows():
                if cells[self._instrument].isdigit():
                    self._ids.setdefault(cells[self._symbol], set()).add(cells[self._instrument])
        return len(self._ids.get(symbol, ())) > 1

    def _all_prices(self) -> Iterator[str]:
        for cells in self._all_rows():
            for column in [self._price, *self._levels[:2]]:
                yield self._with_point(cells[column])

    def _all_rows(self) -> Iterator[list[str]]:
        """From a second opening of the file."""
        rows = TextRows(self._file, self._layout.head, self._layout.header + 1)
        for batch in rows.batches():
            for cells in batch:
                if len(cells) >= self._width and len(cells[self._action]) == 1:
                    rows.found += 1
                    yield cells


def _code(text: str, column: str) -> int:
    if len(text) != 1 or not text.isascii():
        raise ValueError(f"{column} is {quoted(text)}, which is not one letter.")
    code = ord(text)
    return code - 32 if 97 <= code <= 122 else code
