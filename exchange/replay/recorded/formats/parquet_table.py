"""A Parquet file as rows of named columns, read a batch at a time through pyarrow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, Final

from exchange.errors import UserError
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.table_cells import cell_of, column_names, flattened
from exchange.replay.recorded.formats.text_rows import CHUNK_BYTES, Table
from exchange.replay.recorded.refusals import damaged
from exchange.text import printable

PARQUET_START: Final = b"PAR1\x15"
BATCH_ROWS: Final = 2048


def parquet_table(file: InputFile) -> Table:
    with _opened(file, lambda: 0) as (arrow, parquet):
        names = parquet.schema_arrow.names
        if {"hd", "levels"} & set(names):  # Databento's JSON has been read into a table as it is.
            first = next(parquet.iter_batches(1, use_threads=False), None)
            names = list(flattened(first.to_pylist()[0])) if first else names
    return Table(column_names(names), "row", partial(_batches, file, arrow, names))


def _batches(
    file: InputFile, arrow: Any, names: list[str], progress: Callable[[int], None]
) -> Iterator[list[list[str]]]:
    count, size = 0, file.size()
    with _opened(file, lambda: count) as (_, parquet):
        for batch in parquet.iter_batches(BATCH_ROWS, use_threads=False):
            if batch.schema.names == names:
                rows = list(map(list, zip(*[_cells(arrow, each) for each in batch.columns], strict=True)))
            else:
                records = [flattened(record) for record in batch.to_pylist()]
                rows = [[cell_of(record.get(name)) for name in names] for record in records]
            count += len(rows)
            progress(size * count // max(parquet.metadata.num_rows, count, 1))
            yield rows


def _cells(arrow: Any, column: Any) -> list[str]:
    types = arrow.types
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if types.is_timestamp(column.type):
        column = column.cast(arrow.timestamp("ns", column.type.tz)).cast(arrow.int64())
    elif types.is_float32(column.type):  # Its shortest text is the number that was meant.
        column = column.cast(arrow.string()).cast(arrow.float64())
    if types.is_nested(column.type):
        return [""] * len(column)
    if types.is_floating(column.type) or types.is_decimal(column.type):
        values = column.to_pylist()
        texts = {value: cell_of(value) for value in set(values)}
        return [texts[value] for value in values]
    cells: list[str] = column.cast(arrow.string()).fill_null("").to_pylist()
    return cells


@contextmanager
def _opened(file: InputFile, rows_read: Callable[[], int]) -> Iterator[tuple[Any, Any]]:
    try:
        arrow, reader = import_module("pyarrow"), import_module("pyarrow.parquet")
    except ImportError:
        raise UserError(
            printable(
                f"{file.path} is a Parquet file, and the package pyarrow, which reads them, cannot be imported. "
                "Run: pip install 'pitsim[parquet]', or give the data as DBN or CSV."
            )
        ) from None
    try:
        with (
            file.unpacked().open("rb") as raw,
            reader.ParquetFile(raw, buffer_size=CHUNK_BYTES, pre_buffer=False) as parquet,
        ):
            yield arrow, parquet
    except (arrow.ArrowException, OSError, UnicodeDecodeError) as error:
        cause = f"it is a Parquet file that cannot be read ({str(error).strip()[:200]})"
        raise damaged(file, cause, "row", rows_read()) from None
