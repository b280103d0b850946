"""Messages on the wire."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from operator import itemgetter
from zlib import adler32

import simplefix

from pitsim.client import tags as t

MOST_SHAPES = 256
LONGEST_KEPT_SHAPE = 200
_DATA_LENGTH = re.compile("\x01(?:9[035]|212|348|35[02468]|36[024]|445|618|621)=")
"""A data field may hold SOH. simplefix knows how to read one, but is too slow for every message."""

Fields = Iterable[tuple[int, object]]
Price = Decimal | str | int | float
Row = tuple[str, ...]
_Picker = Callable[[list[str]], Row]


class _Shape:
    """A sequence of tags. A venue sends few, so what depends only on that is worked out once."""

    def __init__(self, names: Sequence[str]) -> None:
        self.tags = [int(name) for name in names]
        self.backwards = self.tags[::-1]
        self.has_data = any(_DATA_LENGTH.match(f"\x01{name}=") for name in set(names))
        self.pickers: dict[tuple[int, ...], list[_Picker]] = {}

    def plan_entries(self, count_tag: int, wanted: tuple[int, ...]) -> list[_Picker]:
        tags, first = self.tags, self.tags.index(count_tag) + 1
        entries: list[dict[int, int]] = []
        for at in range(first, len(tags)):
            if tags[at] == tags[first]:
                entries.append({})
            entries[-1].setdefault(tags[at], at)
        return [itemgetter(*[places.get(tag, -1) for tag in wanted]) for places in entries]


_kept_shape = lru_cache(maxsize=MOST_SHAPES)(_Shape)


class Message(dict[int, str]):
    """The first value of each tag."""

    __slots__ = ("_shape", "_values")
    _shape: _Shape
    _values: list[str]
    """In order, and then an empty one that stands for any that is absent."""

    def lots(self, tag: int) -> int:
        return as_lots(self.get(tag, ""))

    def entries(self, count_tag: int, wanted: tuple[int, ...]) -> list[Row]:
        """Those fields of each entry of the message's one repeating group, empty where they are absent."""
        if not self.lots(count_tag):
            return []
        shape, values = self._shape, self._values
        pickers = shape.pickers.get(wanted)
        if pickers is None:
            pickers = shape.pickers[wanted] = shape.plan_entries(count_tag, wanted)
        return [pick(values) for pick in pickers]


def as_lots(text: str) -> int:
    return int(text) if text.isdecimal() else int(Decimal(text)) if text else 0


def checksum(data: bytes | bytearray) -> int:
    """Adler-32 holds the sum of the bytes plus one, for as long as that stays below 65,521."""
    is_short = len(data) <= (515 if data.isascii() else 256)
    return (adler32(data) - 1 if is_short else sum(data)) & 255


def encode(begin_string: str, fields: Fields) -> bytes:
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


def parse(wire: bytes | bytearray) -> Message | None:
    """All of a message but its CheckSum. None if it is garbled."""
    text = wire.decode(errors="replace")
    try:
        shape, values = _split_plain(text) or _split_any(text, wire)
    except (ValueError, simplefix.errors.ParsingError):
        return None
    message = Message(zip(shape.backwards, reversed(values), strict=False))
    values.append("")
    message._shape, message._values = shape, values
    return message if t.MsgType in message and message.get(t.MsgSeqNum, "").isdecimal() else None


def _split_plain(text: str) -> tuple[_Shape, list[str]] | None:
    """For the usual message, in which no value holds `=` or SOH."""
    parts = text.replace("=", "\x01").split("\x01")
    if len(parts) != 2 * text.count("\x01") + 1:
        return None
    names = tuple(parts[:-1:2])
    try:
        shape = _kept_shape(names) if len(names) <= LONGEST_KEPT_SHAPE else _Shape(names)
    except ValueError:
        return None
    return None if shape.has_data else (shape, parts[1::2])


def _split_any(text: str, wire: bytes | bytearray) -> tuple[_Shape, list[str]]:
    if _DATA_LENGTH.search(text):
        parser = simplefix.FixParser(allow_empty_values=True)
        parser.append_buffer(bytes(wire) + b"10=000\x01")
        pairs = [(str(int(tag)), value.decode(errors="replace")) for tag, value in parser.get_message() or ()]
    else:
        pairs = [(tag, value) for tag, value in (field.split("=", 1) for field in text[:-1].split("\x01"))]
    return _Shape([tag for tag, _ in pairs]), [value for _, value in pairs]


def price_text(price: Price | None) -> str | None:
    """A float is taken as the decimal that it prints as."""
    if price is None:
        return None
    try:
        if (exact := Decimal(str(price))).is_finite():
            return f"{exact:f}"
    except InvalidOperation:
        pass
    raise ValueError(f"{price!r} is not a price")
