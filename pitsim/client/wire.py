"""Messages on the wire."""

import asyncio
import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

import simplefix

from pitsim.client import tags as t

MOST_MESSAGE_BYTES = 1 << 24
_HEAD = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,8})\x01")
_FIELD = re.compile("([^=]*)=([^\x01]*)\x01")
_DATA_LENGTH = re.compile(rb"\x01(?:9[035]|212|348|35[02468]|36[024]|445|618|621)=")
"""A data field may hold SOH. simplefix knows how to read one, but is too slow for every message."""

Fields = Iterable[tuple[int, object]]
Price = Decimal | str | int | float


class Message(dict[int, str]):
    """The first value of each tag. `pairs` has them all, in order."""

    def __init__(self, pairs: list[tuple[int, str]]) -> None:
        super().__init__(reversed(pairs))
        self.pairs = pairs

    def lots(self, tag: int) -> int:
        text = self.get(tag, "0")
        return int(text) if text.isdecimal() else int(Decimal(text))

    def entries(self, count_tag: int) -> "list[Message]":
        """A repeating group's entries. The last also gets whatever follows the group."""
        tags = [tag for tag, _ in self.pairs]
        if not self.lots(count_tag):
            return []
        first = tags.index(count_tag) + 1
        starts = [at for at in range(first, len(tags)) if tags[at] == tags[first]]
        return [
            Message(self.pairs[start:end])
            for start, end in zip(starts, [*starts[1:], len(tags)], strict=True)
        ]


def encode(begin_string: str, fields: Fields) -> bytes:
    """Fields whose value is None are left out."""
    message = simplefix.FixMessage()
    message.append_pair(t.BeginString, begin_string)
    for tag, value in fields:
        if value is not None:
            if not str(value) or "\x01" in str(value):
                raise ValueError(f"the value of tag {tag} is empty or holds SOH, which FIX cannot carry")
            message.append_pair(tag, str(value).encode())
    wire: bytes = message.encode()
    return wire


class Reader:
    """Frames the stream itself, as simplefix is slow with more than one message in its buffer."""

    def __init__(self, stream: asyncio.StreamReader) -> None:
        self._stream = stream
        self._buffer = bytearray()

    async def read(self) -> Message | None:
        """The next sound message, or None at the end. A garbled one is skipped, and so becomes a gap."""
        while True:
            head = _HEAD.search(self._buffer)
            end = head.end() + int(head[1]) if head else 0
            if head and len(self._buffer) >= end + 7:
                wire, start = bytes(self._buffer[head.start() : end + 7]), head.start()
                sound = wire[-7:] == b"10=%03d\x01" % (sum(wire[:-7]) % 256)
                del self._buffer[: end + 7 if sound else start + 1]
                if sound and (message := _parse(wire)):
                    return message
            elif len(self._buffer) > MOST_MESSAGE_BYTES:
                raise ConnectionError(f"the venue sent a message of over {MOST_MESSAGE_BYTES} bytes")
            elif data := await self._stream.read(1 << 16):
                self._buffer += data
            else:
                return None


def _parse(wire: bytes) -> Message | None:
    if _DATA_LENGTH.search(wire):
        return _parse_with_data(wire)
    try:
        pairs = [(int(tag), value) for tag, value in _FIELD.findall(wire.decode(errors="replace"))]
    except ValueError:
        return None
    return _checked(Message(pairs))


def _checked(message: Message) -> Message | None:
    return message if t.MsgType in message and message.get(t.MsgSeqNum, "").isdecimal() else None


def _parse_with_data(wire: bytes) -> Message | None:
    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(wire)
    try:
        parsed = parser.get_message()
    except simplefix.errors.ParsingError:
        return None
    return _checked(Message([(int(tag), value.decode(errors="replace")) for tag, value in parsed or ()]))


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
