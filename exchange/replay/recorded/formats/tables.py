"""Gives CSV, JSON and Parquet one form, which is rows of named columns."""

from itertools import islice

from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.json_table import json_table
from exchange.replay.recorded.formats.parquet_table import PARQUET_START, parquet_table
from exchange.replay.recorded.formats.text_rows import FileStart

ROWS_SHOWN = 20


def head_of(file: InputFile, start: bytes) -> FileStart:
    is_parquet = start.startswith(PARQUET_START)
    head = FileStart(b"" if is_parquet else start)
    if table := parquet_table(file) if is_parquet else json_table(file, head):
        batch = next(filter(None, table.batches(lambda _: None)), [])
        head.table, head.unit, head.delimiter = table, table.unit, ","
        head.rows = [table.names, *islice([cells for cells in batch if cells[1:]], ROWS_SHOWN), []]
    return head
