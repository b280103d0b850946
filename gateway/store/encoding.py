"""The forms in which things are stored. A record is its CRC-32 and then its bytes, and a value's bytes are JSON."""

from collections.abc import Callable
from struct import Struct
from typing import Any, Final

from msgspec import json
from zlib_ng.zlib_ng import crc32

from gateway.store.rows import from_row, to_row

_encode: Final = json.Encoder(enc_hook=to_row).encode
_crc32: Final = crc32
_CHECKSUM: Final = Struct(">I").pack


def with_checksum(payload: bytes) -> bytes:
    checksum: bytes = _CHECKSUM(_crc32(payload))
    return checksum + payload


def is_intact(record: bytes) -> bool:
    return _CHECKSUM(_crc32(memoryview(record)[4:])) == record[:4]


def verified(record: object) -> bytes:
    if not isinstance(record, bytes) or not is_intact(record):
        raise ValueError("a record fails its checksum")
    return record[4:]


def pack(value: object) -> bytes:
    """What JSON has no form for is stored as a row."""
    return with_checksum(_encode(value))


def pack_with(value: object, attachments: list[bytes]) -> list[bytes]:
    return in_parts([_encode(value), b"\n", *attachments])


def in_parts(payload: list[bytes]) -> list[bytes]:
    """A record that is left in pieces, so that its bytes are copied only once: to where it is going."""
    checksum = 0
    for part in payload:
        checksum = _crc32(part, checksum)
    return [_CHECKSUM(checksum), *payload]


def unpacker(kind: object) -> Callable[[object], Any]:
    """The reverse of `pack`, for values of one type."""
    decode = json.Decoder(kind, dec_hook=from_row).decode
    return lambda record: decode(verified(record).partition(b"\n")[0])


def attachment_of(record: object) -> bytes:
    return verified(record).partition(b"\n")[2]


def as_key(text: str) -> str:
    """Keys reach SQLite as JSON, where it takes a NUL for the end of the text."""
    if "\0" in text or "\1" in text:
        return text.replace("\1", "\1\2").replace("\0", "\1\3")
    return text


def from_key(key: str) -> str:
    return key.replace("\1\3", "\0").replace("\1\2", "\1")
