"""The rows of a text file of market data, one to a line."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator
from typing import Final, final

from exchange.errors import UserError
from exchange.replay.entries import Complain
from exchange.replay.readers.csv_flow import HEADER_WITHIN_LINES, MAX_LINE_LENGTH
from exchange.replay.readers.input_file import DamageError, InputFile, read_some
from exchange.replay.readers.spellings import tidy
from exchange.replay.recorded.refusals import damaged, quoted, refusal
from exchange.text import detect_encoding

CHUNK_BYTES: Final = 1 << 17

_PADDINGS: Final = (" ,", ", ", "\n ", " \n")
_SCIENTIFIC: Final = re.compile(r"[+-]?\d([.,]\d+)?[eE][+-]?\d+")
_FULL_FLOAT: Final = re.compile(r"\b\d\.\d{16,30}e[+-]\d\d\b", re.ASCII)
"""NumPy saves every number like this, and loses none of a float's digits."""
_WHOLE_FLOAT: Final = re.compile(r"([+-]?\d+)[.,](0{1,2}|0{4,})", re.ASCII)
"""Three zeros could be thousands."""
_EXACT_IN_A_FLOAT: Final = 1 << 53


class UnsoundFileError(Exception):
    """A value casts doubt on the whole file, so its row cannot just be skipped."""


@final
class Table:
    """A file that is not CSV gives its rows through this. A row of one cell is the text of a fault."""

    def __init__(
        self,
        names: list[str],
        unit: str,
        batches: Callable[[Callable[[int], None]], Iterator[list[list[str]]]],
    ) -> None:
        self.names = names
        self.unit = unit
        self.batches = batches


@final
class FileStart:
    """A file's first lines, and how it is written."""

    def __init__(self, start: bytes) -> None:
        self.table: Table | None = None
        self.unit = "line"
        """It is what a row is called in messages."""
        self.encoding = detect_encoding(start)
        self.text = start.decode(self.encoding, "replace")
        lines = _with_plain_ends(self.text).split("\n")[: HEADER_WITHIN_LINES + 1]
        counts = [(sum([line.count(each) >= 3 for line in lines]), each) for each in "\t;|,"]
        most, delimiter = max(counts, key=lambda count: count[0])
        self.delimiter = delimiter if most else " "
        self.rows = [_tidy_cells(line, self.delimiter) for line in lines]


@final
class TextRows:
    def __init__(self, file: InputFile, head: FileStart, skipped_lines: int) -> None:
        self._file = file
        self._head = head
        self._skipped_lines = skipped_lines
        self._batch: list[list[str]] = []
        self.number = 0
        """Of the line before the latest batch."""
        self.is_unended = False
        """Whether the latest batch is a last line with no line end."""
        self.found = 0
        """Its reader counts here the rows of the latest batch that were of use."""

    def batches(self, progress: Callable[[int], None] = lambda _: None) -> Iterator[list[list[str]]]:
        """A line with nothing in it has no cells."""
        if self._head.table is not None:
            for batch in self._head.table.batches(progress):
                self._batch = batch
                yield batch
                self.number += len(batch)
            return
        decoder = codecs.getincrementaldecoder(self._head.encoding)("replace")
        rest, count = "", 0
        with self._file.open() as (data, position):
            while not self.is_unended:
                try:
                    piece = read_some(data, CHUNK_BYTES)
                except DamageError as error:
                    raise damaged(self._file, str(error), "line", count) from None
                text = rest + decoder.decode(piece, not piece)
                held = "\r" if piece and text.endswith("\r") else ""
                text = _with_plain_ends(text.removesuffix(held))
                lines = text.split("\n")
                if len(max(lines, key=len)) > MAX_LINE_LENGTH:
                    number = count + [len(line) > MAX_LINE_LENGTH for line in lines].index(True) + 1
                    raise refusal(
                        self._file, f"line {number:,}", f"is over {MAX_LINE_LENGTH:,} characters long."
                    )
                if piece:
                    rest = lines.pop() + held
                self.is_unended = not piece
                self.number = max(count, self._skipped_lines)
                progress(position())
                yield self._rows(text, lines[self.number - count :])
                count += len(lines)
                data.found(self.found)
                self.found = 0

    def where(self, number: int) -> str:
        return f"{self._head.unit} {number:,}"

    def reject(self, number: int, error: Exception, complain: Complain) -> None:
        """Returns if the row may be left out."""
        if self._batch and len(cells := self._batch[number - self.number - 1]) == 1:
            error = ValueError(cells[0])
        if isinstance(error, UnsoundFileError):
            raise refusal(self._file, self.where(number), str(error)) from None
        if self.is_unended:
            raise self.cut_short(number) from None
        complain(self.where(number), str(error), True)

    def cut_short(self, number: int) -> UserError:
        return damaged(self._file, "it ends in the middle of a row", "line", number - 1)

    def _rows(self, text: str, lines: list[str]) -> list[list[str]]:
        delimiter = self._head.delimiter
        if delimiter == "," and text.isascii() and not _needs_tidying(text):
            return [line.split(",") if line.strip(",") else [] for line in lines]
        return [_tidy_cells(line, delimiter) for line in lines]


def headings(cells: list[str]) -> list[str]:
    return [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]


def whole(text: str, column: str, most: int) -> int:
    if len(text) <= 20 and text.isdigit() and text.isascii() and (value := int(text)) <= most:
        return value
    if (digits := without_zeros(text)) == text:
        raise not_a(f"whole number from 0 to {most:,}", text, column)
    if (value := whole(digits, column, most)) >= _EXACT_IN_A_FLOAT:
        raise _lost_digits(text, column)
    return value


def without_zeros(text: str) -> str:
    """A whole number that has passed through a float is written as 7.0."""
    if len(text) > 2 and text[-1] == "0" and not text.isdigit() and (match := _WHOLE_FLOAT.fullmatch(text)):
        return match[1]
    return text


def not_a(wanted: str, text: str, column: str) -> Exception:
    if _SCIENTIFIC.fullmatch(text):
        return _lost_digits(text, column)
    return ValueError(f"{column} is {quoted(text)}, which is not a {wanted}.")


def _lost_digits(text: str, column: str) -> UnsoundFileError:
    return UnsoundFileError(
        f"{column} is {quoted(text)}, which has lost digits, as happens in a spreadsheet or a column of floats. "
        "Give the file as it was downloaded."
    )


def _with_plain_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _needs_tidying(text: str) -> bool:
    if " " in text and (text != text.strip(" ") or any(each in text for each in _PADDINGS)):
        return True
    return '"' in text or "'" in text or "\t" in text or "e+" in text


def _tidy_cells(line: str, delimiter: str) -> list[str]:
    if "e+" in line:
        line = _FULL_FLOAT.sub(lambda match: repr(float(match[0])), line)
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return cells
    cells = [tidy(cell) for cell in cells]
    return cells if any(cells) else []
