"""The symbology file of a download from Databento, which names the instruments of records that have only IDs."""

import json
from collections.abc import Iterator
from datetime import date, timedelta
from types import SimpleNamespace
from typing import Any, Final

from exchange.errors import UserError
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.book_names import BookNames
from exchange.replay.recorded.formats.dbn_symbols import DbnSymbols
from exchange.replay.recorded.formats.records import Record
from exchange.replay.recorded.formats.text_rows import CHUNK_BYTES, FileStart, TextRows, headings
from exchange.replay.recorded.refusals import refusal
from exchange.text import detect_encoding, printable
from exchange.venue.clock import DAY_NS

MAX_SYMBOLOGY_BYTES: Final = 1 << 28

_Span = tuple[str, str, date, date]
"""It is a symbol, an instrument ID, the first date and the date after the last."""


class Symbology:
    def __init__(self, files: list[InputFile]) -> None:
        """They are read only if a record needs them."""
        self._files = files
        self._symbols: DbnSymbols | None = None
        self._books = BookNames(lambda symbol: self._read().has_several_ids(symbol))
        self._names: dict[tuple[int, int], str] = {}

    def rename(self, records: list[Record], file: InputFile) -> None:
        for record in records:
            if record.symbol.isdigit() and record.symbol == str(record.instrument):
                key = instrument, day = record.instrument, (record.received_ns or record.time_ns) // DAY_NS
                if key not in self._names:
                    symbol = self._read().symbol_of(instrument, day)
                    try:
                        self._names[key] = self._books.name(symbol, instrument, record.publisher, day)
                    except ValueError as error:
                        raise refusal(file, f"instrument {instrument}", str(error)) from None
                record.symbol = self._names[key]

    def _read(self) -> DbnSymbols:
        if self._symbols is None:
            mappings: dict[str, list[dict[str, Any]]] = {}
            for file in self._files:
                try:
                    is_json = file.path.suffix.lower() == ".json"
                    for symbol, instrument, start, end in _json_spans(file) if is_json else _csv_spans(file):
                        span = {"symbol": str(int(instrument)), "start_date": start, "end_date": end}
                        mappings.setdefault(symbol, []).append(span)
                except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
                    cause = f"it lacks {error}" if isinstance(error, KeyError) else error
                    raise UserError(
                        printable(f"{file.path} cannot be read as Databento's symbology: {cause}.")
                    ) from None
            self._symbols = DbnSymbols(SimpleNamespace(stype_in="", stype_out="", mappings=mappings))
        return self._symbols


def _json_spans(file: InputFile) -> Iterator[_Span]:
    with file.open() as (data, _):
        encoded = bytearray()
        while piece := data.read1(CHUNK_BYTES):
            encoded += piece
            if len(encoded) > MAX_SYMBOLOGY_BYTES:
                raise ValueError(f"it is over {MAX_SYMBOLOGY_BYTES >> 20} MiB long")
    document = json.loads(encoded.decode(detect_encoding(bytes(encoded[:CHUNK_BYTES]))))
    is_by_id = document.get("stype_in") == "instrument_id"
    for asked, spans in document.get("result", {}).items():
        for span in spans:
            if span["s"]:
                symbol, instrument = (span["s"], asked) if is_by_id else (asked, span["s"])
                yield symbol, instrument, date.fromisoformat(span["d0"]), date.fromisoformat(span["d1"])


def _csv_spans(file: InputFile) -> Iterator[_Span]:
    head = FileStart(file.start(CHUNK_BYTES))
    head.delimiter = ";" if ";" in head.text else ","
    names: list[str] = []
    for batch in TextRows(file, head, 0).batches():
        for cells in filter(None, batch):
            if names:
                row = dict(zip(names, cells, strict=False))
                day = date.fromisoformat(row["date"])
                yield row.get("rawsymbol") or row["symbol"], row["instrumentid"], day, day + timedelta(1)
            else:
                names = headings(cells)
