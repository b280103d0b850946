"""Puts the files of a pattern or a zip in the order of their data, which that of their names may not be."""

from exchange.errors import UserError
from exchange.replay.entries import SkippedRecords
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.data_file import DataFile
from exchange.replay.recorded.formats.recognition import format_of
from exchange.replay.recorded.formats.records import Record


def in_order_of_time(files: list[InputFile]) -> list[InputFile]:
    """They stay as they are unless an instrument would go back in time."""
    starts_ns: dict[InputFile, int] = {}
    latest_ns: dict[str, int] = {}
    goes_back = False
    for file in files if files[1:] else []:
        records = _first_records(file)
        start_ns = starts_ns[file] = records[0].time_ns if records else 0
        for symbol in {record.symbol for record in records}:
            goes_back = goes_back or start_ns < latest_ns.get(symbol, 0)
            latest_ns[symbol] = start_ns
    return sorted(files, key=lambda file: starts_ns[file]) if goes_back else files


def _first_records(file: InputFile) -> list[Record]:
    """A file's faults are left for the pre-scan to name."""
    try:
        kind = format_of(file)
        return (
            next(DataFile(file, kind, True, SkippedRecords()).records(lambda done: None), []) if kind else []
        )
    except UserError:
        return []
