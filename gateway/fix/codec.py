"""Bytes to messages and back."""

import re
from typing import Final

from mypy_extensions import i64
from zlib_ng.zlib_ng import adler32

from gateway.config.fix_versions import BEGIN_STRINGS, FIXT11
from gateway.fix import tags as t
from gateway.fix.dictionary import dictionary
from gateway.fix.message import SOH, Message, Shape

MOST_SHAPES: Final = 4096
LONGEST_CACHED_SHAPE: Final = 128
MOST_TEMPLATES: Final = 12
SMALL_COUNTS: Final = 1001

_HEAD: Final = re.compile(r"8=(FIX[^\x01]{0,8})\x019=([0-9]{1,18})\x01")
_HEAD_SO_FAR: Final = re.compile(r"(8(=(F(I(X[^\x01]{0,8}(\x01(9(=[0-9]{0,18})?)?)?)?)?)?)?)?")
_TRAILER: Final = re.compile(r"\x0110=[^\x01]{0,8}\x01")
_TAG: Final = re.compile(r"(-?[0-9]{1,9})=")
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]
_adler32: Final = adler32


class Garbled:
    """Bytes that were skipped. The reason never quotes them, as they may hold a password."""

    def __init__(self, reason: str, fatal: bool = False) -> None:
        self.reason = reason
        self.fatal = fatal


class Template:
    """One regular expression that matches only valid messages of one version, type and shape.

    It frames, splits and validates such a message in a single step.
    """

    def __init__(self, begin_string: str, shape: Shape, value_patterns: list[str]) -> None:
        fields = "".join(
            f"{tag}=({pattern})\x01" for tag, pattern in zip(shape.tags, value_patterns, strict=True)
        )
        self.begin_string = begin_string
        self.shape = shape
        self.length_at = len(f"8={begin_string}\x019=")
        self.match = re.compile(
            f"8={re.escape(begin_string)}\x019=[0-9]{{1,18}}+\x01{fields}10=...\x01"
        ).match


class Framer:
    """Cuts a stream into messages. The result is the same wherever the stream was split."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._bytes = b""
        self._text = ""
        self._at = 0
        self._templates: list[Template] = []

    def feed(self, data: bytes) -> None:
        self._bytes = self._bytes[self._at :] + data
        self._text, self._at = self._bytes.decode("latin-1"), 0

    def learn(self, template: Template) -> None:
        if template not in self._templates:
            self._templates = [*self._templates[1 - MOST_TEMPLATES :], template]

    def take(self) -> Message | Garbled | None:
        """The next message, or None if more bytes are needed."""
        if self._at == len(self._bytes):
            return None
        for template in self._templates:
            found = template.match(self._text, self._at)
            if found is not None:
                wire = self._bytes[self._at : found.end()]
                if _is_sound(wire, template.length_at, self._most_bytes):
                    self._at += len(wire)
                    return Message(template.begin_string, template.shape, found.groups(), wire, is_valid=True)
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
        if len(text) < end + 7 or text[end - 1] != SOH or not _is_sound(wire, head.start(2) - start, length):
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


def _is_sound(wire: bytes, at: int, most_bytes: int) -> bool:
    """Whether the BodyLength whose digits start at `at`, and the CheckSum, are right."""
    length = 0
    while wire[at] != 1:
        length, at = 10 * length + wire[at] - 48, at + 1
    return (
        length == len(wire) - at - 8
        and length <= most_bytes
        and wire.endswith(_TRAILERS[checksum(wire[:-7])])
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
    if len(tags) <= LONGEST_CACHED_SHAPE:
        if len(_shapes) >= MOST_SHAPES:
            _shapes.clear()
        _shapes[tags] = shape
    return shape


def whole_number(text: str | None) -> int | None:
    """Of up to 18 digits. Compiled, this loop is several times quicker than `int`."""
    if not text or len(text) > 18:
        return None
    number: i64 = 0
    for at in range(i64(len(text))):
        digit = i64(ord(text[at])) - ord("0")
        if not 0 <= digit <= 9:
            return None
        number = 10 * number + digit
    return number


def checksum(data: bytes) -> int:
    """The low half of Adler-32 is one more than the sum of the bytes, for as long as that is under 65,521."""
    if len(data) <= 256:
        return (_adler32(data) - 1) & 0xFF
    total, start, step = 0, 0, 515 if data.isascii() else 256
    while start < len(data):
        total += _adler32(data[start : start + step]) - 1
        start += step
    return total & 0xFF


def frame(begin_string: str, fields: str) -> bytes:
    return with_trailer(f"8={begin_string}\x019={len(fields)}\x01{fields}")


def with_trailer(text: str) -> bytes:
    message = text.encode("latin-1")
    return message + _TRAILERS[checksum(message)]


class CountField:
    """A field whose value is a count. It is usually small, and the text for those is made only once."""

    def __init__(self, tag: int) -> None:
        self._tag = tag
        self._small = [f"{tag}={count}\x01" for count in range(SMALL_COUNTS)]

    def of(self, count: int) -> str:
        return self._small[count] if 0 <= count < SMALL_COUNTS else f"{self._tag}={count}\x01"


_BODY_LENGTH: Final = CountField(t.BodyLength)


class Envelope:
    """Puts the header and trailer round the messages from one CompID to another."""

    def __init__(self, sender: str, target: str) -> None:
        self._comp_ids = f"\x0149={sender}\x0156={target}\x0134="

    def around(
        self, begin_string: str, msg_type: str, seq: int, sent_at: str, more_header: str, body: str
    ) -> bytes:
        number = str(seq)
        parts = (
            len(msg_type) + len(self._comp_ids) + len(number) + len(sent_at) + len(more_header) + len(body)
        )
        length = _BODY_LENGTH.of(parts + len("35=|52=|"))
        return with_trailer(
            f"8={begin_string}\x01{length}35={msg_type}{self._comp_ids}{number}\x0152={sent_at}\x01{more_header}{body}"
        )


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
