"""Where LOBSTER's six columns are in a file that may have been saved again, with an index, a header or its book."""

import re
from itertools import product
from typing import Final, final

from exchange.errors import UserError
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.lobster_names import is_as_delivered
from exchange.replay.recorded.formats.text_rows import FileStart, headings
from exchange.replay.recorded.refusals import quoted, refusal
from exchange.text import printable

MAX_CANDIDATES: Final = 3
"""Only this many of the columns whose headings would fit are tried for each of the six."""

_HEADINGS: Final = (
    "time|sec|date",
    "type|event",
    "id$|ref",
    "size|shares|volume|quantity|qty",
    "price",
    "dir|side",
)
_OTHER_HEADING: Final = re.compile("ask|bid|mpid|^mid$")
_STEADY_HEADINGS: Final = ("ticker", "symbol", "stock", "date", "day")
_NUMBERED: Final = re.compile(r"(^| )1[a-z]* 2[a-z]* 3[a-z]* 4[a-z]* 5[a-z]*( |$)")
"""pandas numbers the columns of a table that has no names for them, and a join may add a suffix."""
_MESSAGE: Final = re.compile(
    r"((\d{1,5}|\d{10,19})([.,][\d.,Ee+]+)?|[^|:]*\d:\d[^|]*)\|[1-7]([.,]0+)?"
    r"(\|-?\d[\d.,]*([eE][+-]\d+)?){3}\|[+-]?1([.,]0+)?",
    re.ASCII,
)
"""It is looser than the reader, so that a file that was rewritten is told what is wrong with it."""
_LEVELS: Final = re.compile(r"(\d+ )?(\d{3,10} \d{1,10} -?\d{3,10} \d{1,10} )+", re.ASCII)
_FRACTION: Final = re.compile(r"\d+[.,](?!\d{3}$)\d*[1-9]0*", re.ASCII)
"""Three digits could be thousands."""


@final
class ColumnLayout:
    def __init__(
        self, order: list[int], skipped_lines: int, names: list[str], messages: list[list[str]]
    ) -> None:
        self.order = order
        """The places of the time, the type, the order ID, the size, the price and the direction."""
        self.skipped_lines = skipped_lines
        self.messages = messages
        """The first rows that look like messages."""
        used, needed = max([at for at, cell in enumerate(messages[0]) if cell]) + 1, max(order) + 1
        self.min_width = used if used > needed + 1 else needed
        self.max_width = max(self.min_width + (used <= needed + 1), len(names))
        self.steady = [
            at for at, name in enumerate(names[:used]) if name in _STEADY_HEADINGS and at not in order
        ]
        """The columns that would differ if the file held several stocks or days."""
        fractions = [cells[order[4]] for cells in messages if _FRACTION.fullmatch(cells[order[4]])]
        self.is_in_dollars = 2 * len(fractions) > len(messages) or len(set(fractions)) > 2


def layout_of(file: InputFile, head: FileStart) -> ColumnLayout | None:
    """None if it is not LOBSTER's. Raises UserError if it is, but its messages cannot be told."""
    if any(_is_flow_header(headings(cells)) for cells in head.rows):
        return None
    header: list[str] = []
    skipped_lines = 0
    for cells in head.rows:
        if not _may_be_header(headings(cells)):
            break
        skipped_lines += 1
        if len(cells) >= 6 and not _named_orders(headings(header)):
            header = cells
    names, rows = headings(header), [cells for cells in head.rows[skipped_lines:] if cells]
    named = _named_orders(names)
    width = max([0, *[len(cells) for cells in rows]])
    orders = _likeliest(named or [list(range(at, at + 6)) for at in range(width - 5)], rows)
    if not orders:
        _refuse_the_book(file, rows)
        if not (is_as_delivered(file.path) or (named and "direction" in names)):
            return None
        orders = named[:1] or [list(range(6))]  # The reader will say what is wrong with the rows.
    order = next((each for each in orders if each == list(range(each[0], each[0] + 6))), None)
    if order is None:
        order = orders[0]
        for other in orders:
            for at, rival in zip(order[1:], other[1:], strict=True):
                if at != rival:
                    both = f"{quoted(header[at])} and {quoted(header[rival])}"
                    raise refusal(
                        file, "header", f"{both} could be the same column of LOBSTER's. Remove one."
                    )
    messages = _messages(order, rows) or [cells for cells in rows if len(cells) > max(order)]
    if not messages:
        return None
    if names and not "".join(names[order[0] : order[0] + 1]) and messages[0][order[0]].isdigit():
        raise refusal(file, "header", "has no column for the time, which LOBSTER's messages begin with.")
    return ColumnLayout(order, skipped_lines, names, messages)


def _likeliest(orders: list[list[int]], rows: list[list[str]]) -> list[list[int]]:
    """Those that make messages of the most rows. Among other columns, a few rows could fit by chance."""
    counts = [len(_messages(order, rows)) for order in orders]
    most = max([1, *counts])
    is_bare = not any(any(cells[7:]) for cells in rows[:1])
    return [
        order
        for order, count in zip(orders, counts, strict=True)
        if count == most and (2 * count > len(rows) or (is_bare and max(order) < 7))
    ]


def _messages(order: list[int], rows: list[list[str]]) -> list[list[str]]:
    last = max(order)
    return [
        cells
        for cells in rows
        if len(cells) > last and _MESSAGE.fullmatch("|".join([cells[at] for at in order]))
    ]


def _refuse_the_book(file: InputFile, rows: list[list[str]]) -> None:
    if any(_LEVELS.fullmatch(" ".join(cells) + " ") for cells in rows[:2]):
        raise UserError(
            printable(
                f"{file.path} is LOBSTER's orderbook file, which has levels and no orders. "
                "Give the message file that came with it."
            )
        )


def _may_be_header(names: list[str]) -> bool:
    is_numbered = _NUMBERED.search(" ".join(names)) is not None and len(names[0]) != 5
    return sum([name.isdigit() for name in names]) < 3 or is_numbered or bool(_named_orders(names))


def _is_flow_header(names: list[str]) -> bool:
    return "side" in names and not {"symbol", "contract", "instrument"}.isdisjoint(names)


def _named_orders(names: list[str]) -> list[list[int]]:
    """Each way in which a header names the six columns."""
    found = [
        [at for at, name in enumerate(names) if re.search(each, name) and not _OTHER_HEADING.search(name)]
        for each in _HEADINGS
    ]
    if not found[0] and names and not names[0]:
        found[0] = [0]  # The times are pandas' index, which need not have a name.
    return [
        list(order) for order in product(*[each[:MAX_CANDIDATES] for each in found]) if len(set(order)) == 6
    ]
