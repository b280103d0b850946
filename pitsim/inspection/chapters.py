"""A played run is kept in a temporary file as chapters. Each is a checkpoint, and the events that follow it."""

import tempfile
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Final

from msgspec import Struct, msgpack
from zlib_ng import zlib_ng

from exchange.venue.records import ContractState
from pitsim.inspection.knowledge import Knowledge

MIN_CHAPTER_EVENTS: Final = 500
ORDERS_FOR_AN_EVENT: Final = 8
"""A checkpoint costs more the more orders rest, so a chapter has an event for every so many of them."""


class Flight(Struct, array_like=True):
    """It is a request, or all that one event sent to a session. Each message has its type and its fields."""

    number: int
    is_request: bool
    session: str
    sent_ns: int
    due_ns: int
    messages: list[tuple[str, str]]


class Happening(Struct, array_like=True):
    """It is one event: something that the market did, an arrival, a delivery, or the algorithm's writing."""

    time_ns: int = 0
    batches: bytes = b""
    """They are the commands that ran, as the journal has them."""
    what: str = ""
    """It is empty if the market did nothing."""
    symbols: list[str] = []
    """Orders or the phase changed in these books."""
    landed: Flight | None = None
    launched: list[Flight] = []
    wires: list[tuple[bool, bytes]] = []
    """Each is what the algorithm wrote, with True, or was given."""


class Checkpoint(Struct):
    states: dict[int, ContractState]
    orders: bytes
    positions: dict[str, int]
    flights: dict[int, Flight]
    knowledge: Knowledge


@dataclass
class Chapter:
    first: int
    """The checkpoint is the state after this event, and the happenings are the events that follow it."""
    symbols: set[str] = field(default_factory=set)
    trade_ids: dict[int, range] = field(default_factory=dict)
    """They are by the number of the incoming order's contract."""
    parts: list[tuple[int, int]] = field(default_factory=list)
    """The checkpoint and then the happenings have their offset and size in the file."""


class Chapters:
    def __init__(self) -> None:
        self.all: list[Chapter] = []
        self._file = tempfile.TemporaryFile(prefix="pitsim-")  # noqa: SIM115
        self._size = 0

    def begin(self, event: int, checkpoint: Checkpoint) -> None:
        self.all.append(Chapter(event))
        self._write(checkpoint)

    def end(self, happenings: list[Happening]) -> None:
        self._write(happenings)

    def place_of(self, event: int) -> int:
        """Find the chapter from which the state after that event is reached."""
        return bisect_right(self.all, event, key=lambda chapter: chapter.first) - 1

    def checkpoint(self, place: int) -> Checkpoint:
        return msgpack.decode(self._read(place, 0), type=Checkpoint)

    def happenings(self, place: int) -> list[Happening]:
        return msgpack.decode(self._read(place, 1), type=list[Happening])

    def close(self) -> None:
        self._file.close()

    def _write(self, value: object) -> None:
        size = self._file.write(zlib_ng.compress(msgpack.encode(value), 1))
        self.all[-1].parts.append((self._size, size))
        self._size += size

    def _read(self, place: int, part: int) -> bytes:
        offset, size = self.all[place].parts[part]
        self._file.seek(offset)
        data: bytes = zlib_ng.decompress(self._file.read(size))
        return data
