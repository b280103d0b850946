"""Messages on the wire. A wheel has this module compiled."""

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from types import FunctionType
from typing import Final
from zlib import adler32

from pitsim.client.message import DATA_LENGTHS, ClientMessage, ClientShape, as_lots
from pitsim.client.scanner import TRAILERS, ClientScanner

MAX_MESSAGE_BYTES: Final = 1 << 24
MAX_SHAPES: Final = 256
MAX_KEPT_SHAPE_LENGTH: Final = 1200
"""In characters of its tags."""
_DATA_LENGTH: Final = re.compile(f"\x01(?:{'|'.join(map(str, DATA_LENGTHS))})=")
"""simplefix knows how to read a data field, but is too slow for every message."""
_IS_COMPILED: Final = not isinstance(as_lots, FunctionType)
_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,8})\x01")

Fields = Iterable[tuple[int, object]]
Price = Decimal | str | int | float
as_price: Final = lru_cache(maxsize=4096)(Decimal)
"""Of text."""


_shapes: Final[dict[str, ClientShape]] = {}


class ClientFramer:
    def __init__(self, is_scanning: bool = _IS_COMPILED) -> None:
        self._data = b""
        self._text = ""
        self._at = 0
        self._scanner = ClientScanner() if is_scanning else None

    def feed(self, data: bytes) -> None:
        self._data, self._at = data if self._at == len(self._data) else self._data[self._at :] + data, 0
        self._text = ""

    def take(self) -> ClientMessage | None:
        """The next sound message, if one has come whole. A garbled one is skipped, and so becomes a gap."""
        if self._at == len(self._data):
            return None
        if self._scanner is not None:
            self._text = self._text or self._data.decode("latin-1")
            message = self._scanner.read(self._data, self._text, self._at)
            if message is not None and _is_numbered(message):
                self._at = self._scanner.end
                return message
        return self._take_any()

    def _take_any(self) -> ClientMessage | None:
        data = self._data
        while self._at < len(data) and (head := _HEAD.search(data, self._at)) is not None:
            start, body = head.span()
            end = body + int(head[1])
            if len(data) < end + 7:
                break
            wire = data[start:end]
            is_sound = data[end : end + 7] == TRAILERS[checksum(wire)]
            self._at = end + 7 if is_sound else start + 1
            if is_sound and (message := parse(wire)) is not None:
                return message
        if len(data) - self._at > MAX_MESSAGE_BYTES:
            raise ConnectionError(f"the venue sent a message of over {MAX_MESSAGE_BYTES} bytes")
        return None


def checksum(data: bytes) -> int:
    """Adler-32 holds the sum of the bytes plus one, for as long as that stays below 65,521."""
    is_short = len(data) <= (515 if data.isascii() else 256)
    return (adler32(data) - 1 if is_short else sum(data)) & 255


def encode(begin_string: str, fields: Iterable[tuple[object, object]]) -> bytes:
    """Fields whose value is None are left out."""
    parts = []
    for tag, value in fields:
        if value is not None:
            text = str(value)
            if not text or "\x01" in text:
                raise ValueError(f"the value of tag {tag} is empty or holds SOH, which FIX cannot carry")
            parts.append(f"{tag}={text}\x01")
    body = "".join(parts).encode()
    wire = b"8=%b\x019=%d\x01%b" % (begin_string.encode(), len(body), body)
    return b"%b10=%03d\x01" % (wire, checksum(wire))


def parse(wire: bytes) -> ClientMessage | None:
    """All of a message but its CheckSum. None if it is garbled."""
    text = wire.decode("utf-8", "replace")
    try:
        message = _parse_plain(text) or _parse_any(text, wire)
    except ValueError:
        return None
    return message if _is_numbered(message) else None


def _is_numbered(message: ClientMessage) -> bool:
    return message.kind != "" and message.seq >= 0


def _parse_plain(text: str) -> ClientMessage | None:
    """For the usual message, in which no value holds `=` or SOH."""
    parts = text.replace("=", "\x01").split("\x01")
    if len(parts) != 2 * text.count("\x01") + 1 or parts[-1]:
        return None
    names = parts[:-1:2]
    key = "=".join(names)
    shape = _shapes.get(key)
    if shape is None:
        try:
            shape = ClientShape([int(name) for name in names])
        except ValueError:
            return None
        if len(_shapes) >= MAX_SHAPES:
            _shapes.clear()
        if len(key) <= MAX_KEPT_SHAPE_LENGTH:
            _shapes[key] = shape
    return None if shape.has_data else ClientMessage(shape, [*parts[1::2], ""])


def _parse_any(text: str, wire: bytes) -> ClientMessage:
    if _DATA_LENGTH.search(text):
        pairs = _pairs_with_data(wire)
    else:
        pairs = [field.split("=", 1) for field in text[:-1].split("\x01")]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("a field has no value")
    return ClientMessage(ClientShape([int(pair[0]) for pair in pairs]), [*[pair[1] for pair in pairs], ""])


def _pairs_with_data(wire: bytes) -> list[list[str]]:
    import simplefix

    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(wire + b"10=000\x01")
    try:
        fields = list(parser.get_message() or ())
    except simplefix.errors.ParsingError:
        raise ValueError("a data field is garbled") from None
    return [[str(int(tag)), value.decode(errors="replace")] for tag, value in fields]


def price_text(price: object) -> str | None:
    """A float is taken as the decimal that it prints as. So is NumPy's, which compiled code would refuse as a `Price`."""
    if price is None:
        return None
    try:
        if (exact := Decimal(str(price))).is_finite():
            return f"{exact:f}"
    except InvalidOperation:
        pass
    raise ValueError(f"{price!r} is not a price")
