"""Databento's JSON as rows of named columns. Its records may be one to a line, or in a list."""

import codecs
import json
import re
from collections.abc import Callable, Iterator
from typing import Any, Final

import msgspec

from exchange.errors import UserError
from exchange.replay.readers.csv_flow import MAX_LINE_LENGTH
from exchange.replay.readers.input_file import DamageError, InputFile, read_some
from exchange.replay.recorded.formats.table_cells import cell_of, column_names, flattened
from exchange.replay.recorded.formats.text_rows import CHUNK_BYTES, FileStart, Table
from exchange.replay.recorded.refusals import damaged, refusal

_BETWEEN: Final = re.compile(r"[\s,\[\]]*")
_IS_DATABENTOS: Final = re.compile(r'\s*[{\[].*?"(hd\.)?ts_event"\s*[:,]', re.DOTALL)
_ONE_TO_A_LINE: Final = re.compile(r"\s*\{[^\n]*\}\s*(\n|$)")
_PLAIN: Final = (str, int)
_NOTICES: Final = (21, 22, 23)
"""A live stream has errors, mappings and system messages among its records."""
_MILLISECONDS_TO_MICROSECONDS: Final = range(10**11, 10**16)
_HOW_TO_SAVE: Final = 'Save it with to_df(pretty_ts=False).reset_index().to_json(orient="records").'


def json_table(file: InputFile, head: FileStart) -> Table | None:
    if not _IS_DATABENTOS.match(head.text):
        return None
    return _JsonRows(file, head).table()


class _JsonRows:
    def __init__(self, file: InputFile, head: FileStart) -> None:
        self._file = file
        self._encoding = head.encoding
        self._is_by_line = _ONE_TO_A_LINE.match(head.text) is not None
        self._is_list = head.text.lstrip().startswith("[")
        self._unit = "line" if self._is_by_line else "record"
        self._names: list[str] = []

    def table(self) -> Table:
        for batch in self._records(lambda _: None):
            for record in batch:
                if isinstance(record, dict):
                    self._check_first(record)
                    self._names = list(record)
                    return Table(column_names(self._names), self._unit, self._batches)
        raise damaged(self._file, "it has no record in JSON", self._unit, 0)

    def _check_first(self, record: dict[str, Any]) -> None:
        time = record.get("ts_event", record.get("hd.ts_event", {}))
        if isinstance(time, dict):
            raise self._not_records()
        if type(time) is int and time in _MILLISECONDS_TO_MICROSECONDS:
            raise refusal(
                self._file, "ts_event", f"is {time}, which has lost its nanoseconds. {_HOW_TO_SAVE}"
            )

    def _not_records(self) -> UserError:
        return refusal(self._file, f"{self._unit} 1", f"is not one of Databento's records. {_HOW_TO_SAVE}")

    def _batches(self, progress: Callable[[int], None]) -> Iterator[list[list[str]]]:
        for batch in self._records(progress):
            yield [self._cells(record) for record in batch]

    def _cells(self, record: dict[str, Any] | str | None) -> list[str]:
        if not isinstance(record, dict):
            return [record] if record else []
        try:
            values = map(record.__getitem__, self._names)
            return [str(value) if type(value) in _PLAIN else cell_of(value) for value in values]
        except KeyError as error:
            return [f"lacks {error.args[0]}, which the first record has."]

    def _records(self, progress: Callable[[int], None]) -> Iterator[list[dict[str, Any] | str | None]]:
        """A fault is given as its text, and a line with nothing to read as None."""
        decoder = codecs.getincrementaldecoder(self._encoding)("replace")
        rest, last, count = "", "", 0
        with self._file.open() as (data, position):
            piece = b"?"
            while piece:
                try:
                    piece = read_some(data, CHUNK_BYTES)
                    text = rest + decoder.decode(piece, not piece)
                    batch, rest = (self._lines if self._is_by_line else self._items)(text, not piece)
                    last = text.rstrip()[-1:] or last
                    if not piece and self._is_list and last != "]":
                        raise DamageError("its list has no end")
                except DamageError as error:
                    raise damaged(self._file, str(error), self._unit, count) from None
                if len(rest) > MAX_LINE_LENGTH:
                    if not count and not batch:
                        raise self._not_records()
                    where = f"{self._unit} {count + len(batch) + 1:,}"
                    raise refusal(
                        self._file, where, f"is not JSON, or is over {MAX_LINE_LENGTH:,} characters long."
                    )
                count += len(batch)
                data.found(sum([type(record) is dict for record in batch]))
                progress(position())
                yield batch

    def _lines(self, text: str, is_last: bool) -> tuple[list[dict[str, Any] | str | None], str]:
        lines = text.split("\n")
        rest = "" if is_last else lines.pop()
        batch: list[dict[str, Any] | str | None] = []
        for line in lines:
            try:
                batch.append(_record(_decoded(line)) if line.strip() else None)
            except (ValueError, RecursionError) as error:
                if is_last:
                    raise DamageError("it ends in the middle of a record") from None
                batch.append(f"is not JSON ({getattr(error, 'msg', 'it is too large')}).")
        return batch, rest

    def _items(self, text: str, is_last: bool) -> tuple[list[dict[str, Any] | str | None], str]:
        batch: list[dict[str, Any] | str | None] = []
        decode, at = json.JSONDecoder().raw_decode, 0
        while (between := _BETWEEN.match(text, at)) and (at := between.end()) < len(text):
            try:
                value, at = decode(text, at)
            except (ValueError, RecursionError):
                if is_last:
                    raise DamageError("a record is not whole, or is not JSON") from None
                break
            batch.append(_record(value))
        return batch, text[at:]


def _decoded(line: str) -> object:
    """The standard library is slower, but reads the NaN that Python writes, and words its errors better."""
    try:
        return msgspec.json.decode(line)
    except msgspec.DecodeError:
        return json.loads(line)


def _record(value: object) -> dict[str, Any] | str | None:
    if not isinstance(value, dict):
        return "is not a record."
    record = flattened(value)
    return None if record.get("rtype") in _NOTICES else record
