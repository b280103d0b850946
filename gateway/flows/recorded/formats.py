"""The formats of market data, and how a file is known to be in one."""

from collections.abc import Callable, Iterator
from typing import Final

from gateway.flows.entries import Complain, Omissions
from gateway.flows.readers.input_file import InputFile
from gateway.flows.recorded.dbn import check_dbn, is_dbn, read_dbn
from gateway.flows.recorded.records import Record

SNIFFED_BYTES: Final = 1 << 16

Read = Callable[[InputFile, Complain, Omissions, Callable[[int], None]], Iterator[list[Record]]]
"""Gives the records a few thousand at a time, and tells its last argument how many bytes it has read."""


class Format:
    def __init__(self, read: Read, unit: str, is_depth_limited: bool, largest_tick: int) -> None:
        self.read = read
        self.unit = unit
        """What a record's number counts, for messages."""
        self.is_depth_limited = is_depth_limited
        """Whether orders may leave unannounced, while they are far from the best price."""
        self.largest_tick = largest_tick
        """In a record's units, or 0 if the format does not bound it."""


def format_of(file: InputFile) -> Format | None:
    """None if it is not market data. Raises UserError if it is, but not order by order."""
    start = file.start(SNIFFED_BYTES)
    if is_dbn(start):
        check_dbn(file)
        return Format(read_dbn, "record", False, 0)
    return None
