"""BodyLength and CheckSum, which tell a whole message from a damaged one."""

from typing import Final

from zlib_ng.zlib_ng import adler32

TRAILER_BYTES: Final = 7
TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_adler32: Final = adler32


def checksum(data: bytes) -> int:
    """The low half of Adler-32 is one more than the sum of the bytes, for as long as that is under 65,521."""
    if len(data) <= 256:
        total: int = _adler32(data)
        return (total - 1) & 0xFF
    total, start, step = 0, 0, 515 if data.isascii() else 256
    while start < len(data):
        total += _adler32(data[start : start + step]) - 1
        start += step
    return total & 0xFF


def with_trailer(text: str) -> bytes:
    message = text.encode("latin-1")
    return message + TRAILERS[checksum(message)]


def is_sound(wire: bytes, at: int, most_bytes: int) -> bool:
    """Whether the BodyLength whose digits start at `at`, and the CheckSum, are right."""
    length = 0
    while wire[at] != 1:
        length, at = 10 * length + wire[at] - 48, at + 1
    return (
        length == len(wire) - at - 1 - TRAILER_BYTES
        and length <= most_bytes
        and wire.endswith(TRAILERS[checksum(wire[:-TRAILER_BYTES])])
    )
