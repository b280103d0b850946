"""Bytes to messages and back."""

import re
from typing import Final, final

from mypy_extensions import i64

from exchange.config.fix_versions import BEGIN_STRINGS, FIXT11
from gateway.fix.spec import tags as t
from gateway.fix.spec.dictionary import dictionary
from gateway.fix.wire.checksums import is_sound, with_trailer
from gateway.fix.wire.message import MAX_CACHED_SHAPE_LENGTH, MAX_SHAPES, SOH, Message, Shape
from gateway.fix.wire.templates import Template, TemplateReader, reader_for

MAX_TEMPLATES: Final = 12
SMALL_COUNTS: Final = 1001

_HEAD: Final = re.compile(r"8=(FIX[^\x01]{0,8})\x019=([0-9]{1,18})\x01")
_HEAD_SO_FAR: Final = re.compile(r"(8(=(F(I(X[^\x01]{0,8}(\x01(9(=[0-9]{0,18})?)?)?)?)?)?)?)?")
_TRAILER: Final = re.compile(r"\x0110=[^\x01]{0,8}\x01")
_TAG: Final = re.compile(r"(-?[0-9]{1,9})=")


class Garbled:
    """Bytes that were skipped. The reason never quotes them, as they may hold a password."""

    def __init__(self, reason: str, fatal: bool = False) -> None:
        self.reason = reason
        self.fatal = fatal


class Framer:
    """Cuts a stream into messages. The result is the same wherever the stream was split."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._bytes = b""
        self._text = ""
        self._at = 0
        self._readers: list[TemplateReader] = []

    def feed(self, data: bytes) -> None:
        self._bytes = self._bytes[self._at :] + data
        self._text, self._at = self._bytes.decode("latin-1"), 0

    def learn(self, template: Template) -> None:
        if not any(reader.template is template for reader in self._readers):
            self._readers = [*self._readers[1 - MAX_TEMPLATES :], reader_for(template, self._most_bytes)]

    def take(self) -> Message | Garbled | None:
        """The next message, or None if more bytes are needed."""
        if self._at == len(self._bytes):
            return None
        for reader in self._readers:
            message = reader.read(self._bytes, self._text, self._at)
            if message is not None:
                self._at += len(message.wire)
                return message
        return self._take_any()

    def _take_any(self) -> Message | Garbled | None:
        text, start = self._text, self._at
        head = _HEAD.match(text, start)
        if head is None:
            return None if _HEAD_SO_FAR.fullmatch(text, start) else self._skip_junk()
        length = int(head[2])
        if length > self._most_bytes:
            self._at = head.end()
            return Garbled(
                f"BodyLength(9) is {length}; limits.message_bytes is {self._most_bytes}", fatal=True
            )
        end = head.end() + length
        wire = self._bytes[start : end + 7]
        if len(text) < end + 7 or text[end - 1] != SOH or not is_sound(wire, head.start(2) - start, length):
            return self._skip_frame(end)
        self._at = end + 7
        return _parse(head[1], text[head.end() : end], wire)

    def _skip_junk(self) -> Message | Garbled | None:
        start = self._at
        found = self._text.find("8=FIX", start + 1)
        self._at = found if found >= 0 else max(start + 1, len(self._text) - 4)
        return (
            self.take()
            if self._text[start : self._at].isspace()
            else Garbled(_describe_junk(self._text[start : start + 20]))
        )

    def _skip_frame(self, end: int) -> Garbled | None:
        """As QuickFIX does, skip to the first CheckSum at or after where BodyLength says that it is."""
        furthest = end + self._most_bytes
        trailer = _TRAILER.search(self._text, end - 1, furthest)
        if trailer is None and len(self._text) < furthest:
            return None
        self._at = trailer.end() if trailer else furthest
        return Garbled(
            "wrong CheckSum(10)" if trailer and trailer.start() == end - 1 else "wrong BodyLength(9)"
        )


def _describe_junk(start: str) -> str:
    if start.startswith("\x16\x03"):
        return "this looks like TLS, but the port is not serving TLS"
    if start.startswith(("GET ", "POST ", "HEAD ")):
        return "this looks like HTTP, but this is the FIX port"
    if re.match(r"8=FIX[T.\d]+[|^]", start):
        return "fields must end with the SOH byte (0x01), not a printable stand-in"
    return "a message must start with BeginString(8), then BodyLength(9)"


_shapes: Final[dict[tuple[int, ...], Shape]] = {}


def _parse(begin_string: str, body: str, wire: bytes) -> Message | Garbled:
    """A data field may hold SOH, so its end is found from its length field."""
    data_lengths = dictionary(begin_string if begin_string in BEGIN_STRINGS else FIXT11).data_lengths
    tags: list[int] = []
    values: list[str] = []
    seen: dict[int, str] = {}
    at = 0
    while at < len(body):
        found = _TAG.match(body, at)
        if found is None:
            return Garbled(f"field {len(tags) + 3} does not start with a tag number and '='")
        tag, at = int(found[1]), found.end()
        end = body.index(SOH, at)
        if tag in data_lengths and (length := whole_number(seen.get(data_lengths[tag]))) is not None:
            end = at + length
            if end >= len(body) or body[end] != SOH:
                return Garbled(f"tag {tag} is not as long as tag {data_lengths[tag]} says")
        tags.append(tag)
        values.append(body[at:end])
        seen[tag], at = values[-1], end + 1
    if not tags or tags[0] != t.MsgType:
        return Garbled("MsgType(35) must be the third field")
    return Message(begin_string, _shape_of(tuple(tags)), tuple(values), wire)


def _shape_of(tags: tuple[int, ...]) -> Shape:
    shape = _shapes.get(tags) or Shape(tags)
    if len(tags) <= MAX_CACHED_SHAPE_LENGTH:
        if len(_shapes) >= MAX_SHAPES:
            _shapes.clear()
        _shapes[tags] = shape
    return shape


def whole_number(text: str | None) -> int | None:
    """Of up to 18 digits. Compiled, this loop is several times quicker than `int`."""
    if not text or len(text) > 18:
        return None
    number: i64 = 0
    length: i64 = len(text)
    for at in range(length):
        digit: i64 = ord(text[at]) - ord("0")
        if not 0 <= digit <= 9:
            return None
        number = 10 * number + digit
    return number


def frame(begin_string: str, fields: str) -> bytes:
    return with_trailer(f"8={begin_string}\x019={len(fields)}\x01{fields}")


@final
class Count:
    """A count, between two texts that never change. It is usually small, and then the whole is made only once."""

    def __init__(self, before: str, after: str = SOH) -> None:
        self._before = before
        self._after = after
        self._small = [""] * SMALL_COUNTS

    def of(self, count: int) -> str:
        if not 0 <= count < SMALL_COUNTS:
            return f"{self._before}{count}{self._after}"
        text = self._small[count]
        if not text:
            text = self._small[count] = f"{self._before}{count}{self._after}"
        return text


_STARTS: Final = {version: Count(f"8={version}\x019=", "\x0135=") for version in BEGIN_STRINGS}


@final
class Envelope:
    """Puts the header and trailer round the messages from one CompID to another."""

    def __init__(self, sender: str, target: str) -> None:
        self._comp_ids = f"\x0149={sender}\x0156={target}\x0134="
        self._version, self._start = FIXT11, _STARTS[FIXT11]
        self._sent_at = self._sending_time = ""

    def around(
        self, begin_string: str, msg_type: str, seq: int, sent_at: str, more_header: str, body: str
    ) -> bytes:
        if begin_string is not self._version:
            self._version, self._start = begin_string, _STARTS[begin_string]
        if sent_at is not self._sent_at:
            self._sent_at, self._sending_time = sent_at, f"\x0152={sent_at}\x01"
        comp_ids, number, time = self._comp_ids, str(seq), self._sending_time
        rest = more_header + body if more_header else body
        length = len("35=") + len(msg_type) + len(comp_ids) + len(number) + len(time) + len(rest)
        start = self._start.of(length)
        return with_trailer(f"{start}{msg_type}{comp_ids}{number}{time}{rest}")


def encode(fields: dict[int, object]) -> str:
    """Fields as they go on the wire, leaving out those whose value is None or empty."""
    text = "".join(
        f"{tag}={str(value).replace(SOH, ' ')}\x01"
        for tag, value in fields.items()
        if value not in (None, "")
    )
    return text if text.isascii() else text.encode("latin-1", "replace").decode("latin-1")


def split_run(run: bytes) -> list[bytes]:
    """Messages that `frame` wrote back to back."""
    text, wires, at = run.decode("latin-1"), [], 0
    while head := _HEAD.match(text, at):
        at = head.end() + int(head[2]) + 7
        wires.append(run[head.start() : at])
    return wires
