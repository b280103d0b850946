"""One file of market data: its records, and its faults by name."""

from collections.abc import Callable, Iterator
from typing import final

from exchange.errors import UserError
from exchange.replay.entries import SkippedRecords, SkipReason
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.recognition import DataFormat
from exchange.replay.recorded.formats.records import Record
from exchange.text import printable


@final
class DataFile:
    """It is for one reading, since it counts what that leaves out."""

    def __init__(
        self, file: InputFile, kind: DataFormat, skip_invalid: bool, skipped: SkippedRecords
    ) -> None:
        self.path = file.path
        self.file = file
        self.format = kind
        self.skipped = skipped
        self.first_ns = 0
        """Of the first chosen record that is not of a snapshot, once a pre-scan has been made. 0 if there is none."""
        self.last_ns = 0
        self.stretch = 0
        """Files that follow one another without a pause, in any instrument, have the same one."""
        self._skip_invalid = skip_invalid

    def records(self, progress: Callable[[int], None]) -> Iterator[list[Record]]:
        return self.format.read(self.file, self._complain, self.skipped, progress)

    def where(self, record: Record) -> str:
        return f"{self.format.unit} {record.number:,}"

    def complain_of(self, record: Record, problem: str) -> None:
        """Returns only if the record may be left out."""
        self._complain(self.where(record), problem, True)

    def _complain(self, where: str, problem: str, can_skip: bool) -> None:
        if not (can_skip and self._skip_invalid):
            raise UserError(printable(f"{self.path}: {where}: {problem.rstrip('.')}."))
        self.skipped.add(SkipReason.INVALID, where)
