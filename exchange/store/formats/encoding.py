"""The forms in which things are stored. A record is its CRC-32 and then its bytes.

Rows, of which there are many, are MessagePack. Other values are JSON, as rows were before format version 3.
"""

from collections.abc import Callable
from struct import Struct
from typing import Any, Final

from msgspec import Raw, json, msgpack
from zlib_ng.zlib_ng import crc32

from exchange.store.formats.rows import to_row

_encode: Final = json.Encoder(enc_hook=to_row).encode
_encode_rows: Final = msgpack.Encoder(enc_hook=to_row).encode
_decode_rows: Final = msgpack.Decoder(ext_hook=lambda code, data: json.decode(data)).decode
_JSON_INSIDE: Final = 1
"""The extension of MessagePack that holds a value with a number of more than 64 bits in it."""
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


def as_json(value: object) -> bytes:
    """What JSON has no form for is written as a row."""
    encoded: bytes = _encode(value)
    return encoded


def as_message_pack(value: object) -> bytes:
    try:
        encoded: bytes = _encode_rows(value)
    except OverflowError:
        encoded = _encode_rows(msgpack.Ext(_JSON_INSIDE, as_json(value)))
    return encoded


def as_array(encoded: list[bytes]) -> bytes:
    """Joins values that are already MessagePack into one array."""
    return as_message_pack([Raw(each) for each in encoded])


def rows_in(encoded: bytes) -> list[Any]:
    """One row, or a list of them, in either form."""
    rows: list[Any] = json.decode(encoded) if encoded.startswith(b"[") else _decode_rows(encoded)
    return rows


def pack(value: object) -> bytes:
    return with_checksum(as_json(value))


def pack_with(value: object, attachments: list[bytes]) -> list[bytes]:
    return in_parts([as_json(value), b"\n", *attachments])


def in_parts(payload: list[bytes]) -> list[bytes]:
    """A record that is left in pieces, so that its bytes are copied only once: to where it is going."""
    checksum = 0
    for part in payload:
        checksum = _crc32(part, checksum)
    return [_CHECKSUM(checksum), *payload]


def unpacker(kind: object) -> Callable[[object], Any]:
    """The reverse of `pack`, for values of one type that have no rows in them."""
    decode = json.Decoder(kind).decode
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
