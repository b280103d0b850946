"""Reads a message by how it differs from earlier ones. Only compiled is that quicker than splitting it."""

from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

from pitsim.client.message import DATA_LENGTHS, ClientMessage, ClientShape, as_lots

MAX_SCANNED_LENGTH: Final = 2048
MAX_FIELD_LENGTH: Final = 128
MAX_FIELDS_KEPT: Final = 16_384
TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]


@final
class _KnownField:
    """A place in a tree of the sequences of tags that have come, with what stood there last."""

    def __init__(self, tag: i64, before: "_KnownField | None") -> None:
        self.tag = tag
        self.before = before
        self.value = ""
        self.wire = b""
        self.total: i64 = 0
        """The sum of the bytes of `wire`."""
        self.builders: dict[int, _KnownField] = {}
        self.last_builder: _KnownField | None = None
        self.shape: ClientShape | None = None
        """Of the messages that end with it."""

    def tags(self) -> list[int]:
        tags: list[int] = []
        field = self
        while field.before is not None:
            tags.append(field.tag)
            field = field.before
        return tags[::-1]


@final
class ClientScanner:
    def __init__(self) -> None:
        self.end = 0
        """Of the last message read."""
        self._root = _KnownField(0, None)
        self._fields = 0

    def read(self, data: bytes, text: str, start: i64) -> ClientMessage | None:
        """The message that starts there, unless it is garbled, long, incomplete, not ASCII or has a data field."""
        if self._fields > MAX_FIELDS_KEPT:
            self._root, self._fields = _KnownField(0, None), 0
        field, at, total = self._root, start, i64(0)
        end = min(start + MAX_SCANNED_LENGTH, i64(len(data)))
        values: list[str] = []
        while at < end:
            builder = field.last_builder
            if builder is None or not _stands_at(data, at, builder.wire):
                builder = self._builder(field, data, text, at, end)
                if builder is None:
                    return None
            field, at, total = builder, at + len(builder.wire), total + builder.total
            values.append(field.value)
            if len(values) == 2:
                end = at + _body_length(field)
                if not at < end <= min(start + MAX_SCANNED_LENGTH, i64(len(data))):
                    return None
        if len(values) <= 2 or at != end or not _stands_at(data, at, TRAILERS[total & 0xFF]):
            return None
        if field.shape is None:
            field.shape = ClientShape(field.tags())
            self._fields += len(values) // 4
        self.end = at + len(TRAILERS[0])
        values.append("")
        return ClientMessage(field.shape, values)

    def _builder(
        self, field: _KnownField, data: bytes, text: str, start: i64, end: i64
    ) -> _KnownField | None:
        at, tag, total, end = start, i64(0), i64(1), min(end, start + MAX_FIELD_LENGTH)
        while at < end and at < start + 9 and ord("0") <= (byte := i64(data[at])) <= ord("9"):
            at, tag, total = at + 1, 10 * tag + byte - ord("0"), total + byte
        if not start < at < end or data[at] != ord("="):
            return None
        value_start = at + 1
        while at < end and 1 < (byte := i64(data[at])) < 128:
            at, total = at + 1, total + byte
        if at == end or data[at] != 1:
            return None
        builder = field.last_builder
        if builder is None or builder.tag != tag:
            if tag in DATA_LENGTHS:
                return None
            builder = field.builders.get(tag)
            if builder is None:
                builder = field.builders[tag] = _KnownField(tag, field)
                self._fields += 1
            field.last_builder = builder
        builder.value, builder.wire, builder.total = text[value_start:at], data[start : at + 1], total
        return builder


def _body_length(second: _KnownField) -> i64:
    """0 unless it and the one before it are the two that start a message."""
    first, length = second.before, second.value
    if first is None or first.tag != 8 or not first.value.startswith("FIX") or len(first.value) > 11:
        return 0
    return as_lots(length) if second.tag == 9 and length.isdecimal() and len(length) <= 8 else 0


def _stands_at(data: bytes, start: i64, part: bytes) -> bool:
    """It compares eight bytes at a time where it can."""
    size, at = i64(len(part)), i64(0)
    if start < 0 or start + size > len(data):
        return False
    if size < 8:
        while at < size and i64(data[start + at]) == i64(part[at]):
            at += 1
        return at == size
    last = size - 8
    while at < last and read_i64_le(data, start + at) == read_i64_le(part, at):
        at += 8
    return at >= last and read_i64_le(data, start + last) == read_i64_le(part, last)
