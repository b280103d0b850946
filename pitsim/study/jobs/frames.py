"""The messages between a study, a runner and a run: a kind, a length, and a pickle."""

import pickle
import struct
from enum import IntEnum
from typing import IO, Any

_HEADER = struct.Struct("!BQ")


class FrameKind(IntEnum):
    REQUEST = 0
    PROGRESS = 1
    FINISHED = 2
    ERROR = 3
    """The study cannot go on."""


def frame(kind: FrameKind, value: object) -> bytes:
    body = pickle.dumps(value)
    return _HEADER.pack(kind, len(body)) + body


def send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> tuple[FrameKind, Any]:
    """Raises EOFError if the other end has gone."""
    if len(header := pipe.read(_HEADER.size)) == _HEADER.size:
        kind, length = _HEADER.unpack(header)
        if len(body := pipe.read(length)) == length:
            return FrameKind(kind), pickle.loads(body)
    raise EOFError


def take_frame(buffer: bytearray) -> tuple[FrameKind, bytes] | None:
    """Removes the first frame, if it is whole."""
    if len(buffer) < _HEADER.size:
        return None
    kind, length = _HEADER.unpack_from(buffer)
    if len(buffer) < (end := _HEADER.size + length):
        return None
    whole = bytes(buffer[:end])
    del buffer[:end]
    return FrameKind(kind), whole
