"""Messages on the wire. A wheel has this module compiled."""

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Final, overload
from zlib import adler32

from pitsim.client import tags as t

MOST_MESSAGE_BYTES: Final = 1 << 24
MOST_SHAPES: Final = 256
LONGEST_KEPT_SHAPE: Final = 1200
"""In characters of its tags."""
_DATA_LENGTH: Final = re.compile("\x01(?:9[035]|212|348|35[02468]|36[024]|445|618|621)=")
"""A data field may hold SOH. simplefix knows how to read one, but is too slow for every message."""
_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,8})\x01")
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]

Fields = Iterable[tuple[int, object]]
Price = Decimal | str | int | float
as_price: Final = lru_cache(maxsize=4096)(Decimal)
"""Of text."""


class _Shape:
    """A sequence of tags. A venue sends few, so what depends only on that is worked out once."""

    def __init__(self, names: list[str]) -> None:
        self.tags = [int(name) for name in names]
        self.places = {tag: 2 * at + 1 for at, tag in list(enumerate(self.tags))[::-1]}
        self.has_data = any(_DATA_LENGTH.match(f"\x01{name}=") for name in set(names))
        self.entries: dict[int, list[list[int]]] = {}

    def plan_entries(self, count_tag: int, wanted: tuple[int, ...]) -> list[list[int]]:
        tags, first = self.tags, self.tags.index(count_tag) + 1
        entries: list[dict[int, int]] = []
        for at in range(first, len(tags)):
            if tags[at] == tags[first]:
                entries.append({})
            entries[-1].setdefault(tags[at], 2 * at + 1)
        return [[places.get(tag, -1) for tag in wanted] for places in entries]


_shapes: Final[dict[str, _Shape]] = {}


class Message:
    """It is read like a dict of the first value of each tag."""

    def __init__(self, shape: _Shape, parts: list[str]) -> None:
        self._shape = shape
        self.parts = parts
        """Tags and values in turn, and then an empty one that stands for any that is absent."""
        self.kind = self.get(t.MsgType, "")
        number = self.get(t.MsgSeqNum, "")
        self.seq = int(number) if number.isdecimal() and len(number) < 100 else -1

    def __getitem__(self, tag: int) -> str:
        return self.parts[self._shape.places[tag]]

    def __contains__(self, tag: int) -> bool:
        return tag in self._shape.places

    @overload
    def get(self, tag: int) -> str | None: ...

    @overload
    def get(self, tag: int, default: str) -> str: ...

    @overload
    def get(self, tag: int, default: str | None) -> str | None: ...

    def get(self, tag: int, default: str | None = None) -> str | None:
        place = self._shape.places.get(tag)
        return default if place is None else self.parts[place]

    def lots(self, tag: int) -> int:
        return as_lots(self.get(tag, ""))

    def entries(self, count_tag: int, wanted: tuple[int, ...]) -> list[list[int]]:
        """Where those fields are in `parts`, for each entry of a repeating group. Always ask for the same ones."""
        if not self.lots(count_tag):
            return []
        places = self._shape.entries.get(count_tag)
        if places is None:
            places = self._shape.entries[count_tag] = self._shape.plan_entries(count_tag, wanted)
        return places


class Framer:
    def __init__(self) -> None:
        self._data = b""
        self._at = 0

    def feed(self, data: bytes) -> None:
        self._data, self._at = data if self._at == len(self._data) else self._data[self._at :] + data, 0

    def take(self) -> Message | None:
        """The next sound message, if one has come whole. A garbled one is skipped, and so becomes a gap."""
        data = self._data
        while self._at < len(data) and (head := _HEAD.search(data, self._at)) is not None:
            start, body = head.span()
            end = body + int(head[1])
            if len(data) < end + 7:
                break
            wire = data[start:end]
            is_sound = data[end : end + 7] == _TRAILERS[checksum(wire)]
            self._at = end + 7 if is_sound else start + 1
            if is_sound and (message := parse(wire)) is not None:
                return message
        if len(data) - self._at > MOST_MESSAGE_BYTES:
            raise ConnectionError(f"the venue sent a message of over {MOST_MESSAGE_BYTES} bytes")
        return None


def as_lots(text: str) -> int:
    return int(text) if text.isdecimal() else int(Decimal(text)) if text else 0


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


def parse(wire: bytes) -> Message | None:
    """All of a message but its CheckSum. None if it is garbled."""
    text = wire.decode("utf-8", "replace")
    try:
        message = _parse_plain(text) or _parse_any(text, wire)
    except ValueError:
        return None
    return message if message.kind and message.seq >= 0 else None


def _parse_plain(text: str) -> Message | None:
    """For the usual message, in which no value holds `=` or SOH."""
    parts = text.replace("=", "\x01").split("\x01")
    if len(parts) != 2 * text.count("\x01") + 1 or parts[-1]:
        return None
    names = parts[:-1:2]
    key = "=".join(names)
    shape = _shapes.get(key)
    if shape is None:
        try:
            shape = _Shape(names)
        except ValueError:
            return None
        if len(_shapes) >= MOST_SHAPES:
            _shapes.clear()
        if len(key) <= LONGEST_KEPT_SHAPE:
            _shapes[key] = shape
    return None if shape.has_data else Message(shape, parts)


def _parse_any(text: str, wire: bytes) -> Message:
    if _DATA_LENGTH.search(text):
        pairs = _pairs_with_data(wire)
    else:
        pairs = [field.split("=", 1) for field in text[:-1].split("\x01")]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("a field has no value")
    return Message(_Shape([pair[0] for pair in pairs]), [*[part for pair in pairs for part in pair], ""])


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
