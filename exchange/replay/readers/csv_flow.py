"""Orders, cancels and replaces from a CSV file, however a spreadsheet saved it."""

import csv
import re
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import AbstractContextManager, closing, contextmanager
from decimal import Decimal
from itertools import islice
from typing import Final, TextIO, TypeVar

from exchange.config import Venue
from exchange.errors import did_you_mean, suggest
from exchange.limits import MAX_LOTS
from exchange.model.commands import CancelOrder, PlaceOrder, ReplaceOrder
from exchange.model.contracts import Contract
from exchange.model.orders import BUY, SELL, TimeInForce
from exchange.replay.entries import Complain, Entry
from exchange.replay.readers.row_times import RowTimes
from exchange.replay.readers.spellings import Conventions, LookAhead, Numbers, tidy
from exchange.text import for_wire

MAX_LINE_LENGTH: Final = 1 << 16
HEADER_WITHIN_LINES: Final = 50
ROWS_APART_NS: Final = 10**6
"""In a file with no times."""

_HEADINGS: Final = {
    "time": "time timestamp datetime transacttime seconds",
    "date": "date",
    "participant": "participant trader owner sender sendercompid",
    "action": "action event",
    "id": "id orderid clordid clientorderid",
    "symbol": "symbol contract instrument",
    "side": "side",
    "quantity": "quantity qty lots size orderqty",
    "price": "price px limitprice",
    "time_in_force": "timeinforce tif",
}
_COLUMN_OF: Final = {
    heading: column for column, headings in _HEADINGS.items() for heading in headings.split()
}
_REQUIRED: Final = ("symbol", "side", "quantity", "price")
_SIDES: Final = {
    "buy": BUY,
    "sell": SELL,
    "b": BUY,
    "s": SELL,
    "bid": BUY,
    "offer": SELL,
    "ask": SELL,
    "1": BUY,
    "2": SELL,
}
_ACTIONS: Final = {
    "new": "new",
    "cancel": "cancel",
    "replace": "replace",
    "add": "new",
    "amend": "replace",
    "modify": "replace",
}
_TIMES_IN_FORCE: Final = {kind.value: kind for kind in TimeInForce if kind != "gtd"}

_NOT_IN_A_KEY: Final = re.compile("[^a-z0-9]")

T = TypeVar("T")


def read_csv(
    text: TextIO,
    venue: Venue,
    complain: Complain,
    conventions: Conventions,
    reopen: Callable[[], AbstractContextManager[tuple[TextIO, Callable[[int], None]]]],
) -> Iterator[Entry]:
    """If a value could mean two things, the file is opened a second time to see whether a later row settles it."""

    def prescan() -> Generator[None, None, None]:
        with reopen() as (again, found):
            for _ in _entries(again, venue, lambda *_: None, found_ahead, lambda _: None):
                found(1)
                yield
        conventions.is_final = True

    def look_ahead(is_settled: Callable[[], bool]) -> None:
        while not is_settled() and not conventions.is_final:
            next(rows_ahead, None)
            conventions.learn_from(found_ahead)

    found_ahead = Conventions()
    with closing(prescan()) as rows_ahead:
        yield from _entries(text, venue, complain, conventions, look_ahead)


def _entries(
    text: TextIO, venue: Venue, complain: Complain, conventions: Conventions, look_ahead: LookAhead
) -> Iterator[Entry]:
    number = 0
    lines = _lines(text, lambda problem: complain(f"row {number + 1}", problem, True))
    try:
        for line in islice(lines, HEADER_WITHIN_LINES):
            number += 1
            if header := _as_header(line):
                break
        else:
            raise ValueError(
                f"not found. One of the first rows must name the columns, among them {', '.join(_REQUIRED)}. "
                "Nor is this a FIX log, Databento MBO or a LOBSTER message file"
            )
    except ValueError as error:
        return complain("header", str(error), False)
    delimiter, headings = header
    numbers = Numbers(delimiter, conventions, look_ahead)
    times = RowTimes(numbers, conventions, look_ahead, in_seconds="seconds" in headings)
    table = _Table(headings, {contract.symbol: contract for contract in venue.contracts}, numbers, times)
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            if not any(cells):
                continue
            cells = [tidy(cell.strip("\x1a")) for cell in cells]
            is_remark = not any(cells[1:]) and "".join(cells[:1]).startswith(("#", "```"))
            if (
                any(cells)
                and not is_remark
                and not (_key(cells[-1]) == headings[-1] and _keys(cells) == headings)
            ):
                try:
                    yield table.entry(cells, number)
                except ValueError as error:
                    complain(f"row {number}", str(error), True)
    except csv.Error as error:
        complain(f"row {number + 1}", f"not valid CSV: {error}. Is a quotation mark out of place?", False)


def _lines(text: TextIO, complain: Callable[[str], None]) -> Iterator[str]:
    """One that is too long is given as an empty one."""
    while line := text.readline(MAX_LINE_LENGTH + 2):
        if len(line.rstrip("\r\n")) > MAX_LINE_LENGTH:
            complain(f"is longer than {MAX_LINE_LENGTH:,} characters")
            while line and line[-1] not in "\r\n":
                line = text.readline(MAX_LINE_LENGTH)
            line = "\n"
        yield line


def _keys(cells: list[str]) -> list[str]:
    return [_key(cell) for cell in cells]


def _key(cell: str) -> str:
    return _NOT_IN_A_KEY.sub("", tidy(cell).lower())


def _as_header(line: str) -> tuple[str, list[str]] | None:
    """The delimiter and headings, if the line names at least three known columns. A title may stand above it."""
    for delimiter in ",;\t|":
        headings = _keys(line.split(delimiter))
        columns = [_COLUMN_OF[heading] for heading in headings if heading in _COLUMN_OF]
        if len(columns) >= 3:
            _check_header(headings, columns)
            return delimiter, headings
    return None


def _check_header(headings: list[str], columns: list[str]) -> None:
    if repeated := [column for column in columns if columns.count(column) > 1]:
        raise ValueError(f"two columns both give the {repeated[0]}. Rename or remove one")
    absent = [column for column in _HEADINGS if column not in columns and column != "date"]
    for heading in headings:
        if heading not in _COLUMN_OF and (hint := did_you_mean(heading, absent, closeness=0.75)):
            raise ValueError(f"unknown column '{heading}'.{hint}")
    if missing := [column for column in _REQUIRED if column in absent]:
        raise ValueError(f"there is no column for the {missing[0]}")


class _Table:
    def __init__(
        self, headings: list[str], contracts: dict[str, Contract], numbers: Numbers, times: RowTimes
    ) -> None:
        self._width = len(headings)
        self._places = {_COLUMN_OF[heading]: n for n, heading in enumerate(headings) if heading in _COLUMN_OF}
        self._contracts = {symbol.lower(): contract for symbol, contract in contracts.items()} | contracts
        self._numbers = numbers
        self._times = times
        self._count = 0

    def entry(self, cells: list[str], number: int) -> Entry:
        if any(cells[self._width :]):
            raise ValueError(
                "has more cells than the header. Is there a comma in a number that is not in quotes?"
            )
        row = {column: cells[place] if place < len(cells) else "" for column, place in self._places.items()}
        for column, cell in row.items():
            if "\ufffd" in cell or not cell.isprintable() or len(cell) > 128:
                raise ValueError(
                    f"{column}: must be up to 128 printable characters, in a file saved as UTF-8"
                )
        action = _word(row, "action", _ACTIONS, "new")
        owner, name = for_wire(row.get("participant") or "REPLAY"), for_wire(row.get("id", ""))
        if action != "new" and not name:
            raise ValueError(f"id: a {action} needs the id of its order")
        where, side = f"row {number}", _SIDES.get(row["side"].lower())
        if action == "cancel":
            symbol = self._contract(row["symbol"]).symbol if row["symbol"].strip("-") else None
            return Entry(
                CancelOrder(
                    time_ns=self._time_ns(row),
                    owner=owner,
                    order_id=0,
                    cl_ord_id=name,
                    orig_cl_ord_id=name,
                    side=side,
                ),
                where,
                symbol,
            )
        if len(cells) <= self._places["price"]:
            raise ValueError(
                "ends before the price. For a market order, leave that cell empty or write `market`"
            )
        contract = self._contract(row["symbol"])
        price, lots = self._price(row["price"], contract), self._lots(row["quantity"])
        if action == "replace":
            if not row["price"]:
                raise ValueError("price: a replace needs one, even if it has not changed")
            change = ReplaceOrder(
                time_ns=self._time_ns(row),
                owner=owner,
                order_id=0,
                cl_ord_id=name,
                orig_cl_ord_id=name,
                side=side,
                quantity=lots,
                price=price,
            )
            return Entry(change, where, contract.symbol)
        order = PlaceOrder(
            side=_word(row, "side", _SIDES, ""),
            time_in_force=_word(row, "time_in_force", _TIMES_IN_FORCE, "day"),
            time_ns=self._time_ns(row),
            owner=owner,
            order_id=0,
            cl_ord_id=name or f"row-{number}",
            symbol=contract.symbol,
            quantity=lots,
            price=price,
        )
        return Entry(order, where)

    def _time_ns(self, row: dict[str, str]) -> int:
        self._count += 1
        if "time" not in row and "date" not in row:
            return (self._count - 1) * ROWS_APART_NS
        with _about("time"):
            return self._times.read(f"{row.get('date', '')} {row.get('time', '')}".strip())

    def _contract(self, symbol: str) -> Contract:
        if not symbol:
            raise ValueError("has no symbol. If it is a total or a note, remove it or use --skip-invalid")
        if contract := self._contracts.get(symbol) or self._contracts.get(symbol.lower()):
            return contract
        raise ValueError(
            f"symbol: '{symbol}' is not listed.{suggest(symbol, dict.fromkeys(c.symbol for c in self._contracts.values()))}"
        )

    def _price(self, text: str, contract: Contract) -> int | None:
        if text.lower() in ("", "market", "mkt"):
            return None
        near = (
            None
            if contract.reference_price is None
            else Decimal(contract.tick.format(contract.reference_price))
        )
        with _about("price"):
            return contract.tick.count(self._numbers.read(text, near))

    def _lots(self, text: str) -> int:
        with _about("quantity"):
            lots = self._numbers.read(text, is_whole=True)
            if not 0 < lots <= MAX_LOTS or lots != int(lots):
                raise ValueError(f"'{text}' is not a whole number of lots from 1 to {MAX_LOTS}")
            return int(lots)


@contextmanager
def _about(column: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{column}: {error}") from None


def _word(row: dict[str, str], column: str, meanings: Mapping[str, T], default: str) -> T:
    word = (row.get(column) or default).lower()
    if word not in meanings:
        raise ValueError(f"{column}: '{word}' is not known.{suggest(word, meanings)}")
    return meanings[word]
