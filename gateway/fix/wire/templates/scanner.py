"""Reads a message by how it differs from the last one of its template.

It stands in for `Matcher` in the compiled wheel, and must give the same answers. A loop over characters is quicker
than a regular expression if it is compiled, and far slower if not.
"""

import re
from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

from gateway.fix.wire.checksums import TRAILER_BYTES, TRAILERS
from gateway.fix.wire.formats import takes_any_count
from gateway.fix.wire.message import Message
from gateway.fix.wire.templates.template import MAX_DIGITS, Template, TemplateReader

MAX_FIELD_LENGTH: Final = 512
"""A scanner keeps each field's last value, so it leaves a message with a longer one to the general path."""

MESSAGES_BEFORE_GROUPING: Final = 8
MESSAGES_BETWEEN_GROUPINGS: Final = 256
NOT_THERE: Final = -1


@final
class _Field:
    def __init__(self, tag: int, pattern: re.Pattern[str] | None) -> None:
        self.name = b"%d=" % tag
        self.value = ""
        self.total: i64 = 0
        """The last valid value, and the sum of the bytes in its field."""
        self.changes: i64 = 0
        self._name_total = _sum_of(self.name)
        self._longest: i64 = MAX_FIELD_LENGTH - len(self.name)
        self._pattern = pattern
        self._takes_any_count = pattern is not None and takes_any_count(pattern)
        self._codes: set[str] = set()
        """Values of one character that have been found valid."""

    def read_value(self, data: bytes, text: str, start: i64, end: i64) -> i64:
        """Returns where the next field starts, if a valid value lies there."""
        at, total, is_count = start, self._name_total + 1, True
        end = min(end, start + self._longest)
        while at < end and (byte := i64(data[at])) != 1:
            total, is_count, at = total + byte, is_count and 48 <= byte <= 57, at + 1
        if at >= end or at == start:
            return NOT_THERE
        value = text[start:at]
        if total != self.total or value != self.value:
            if not self._takes(value, is_count and at - start <= MAX_DIGITS):
                return NOT_THERE
            self.value, self.total, self.changes = value, total, self.changes + 1
        return at + 1

    def _takes(self, value: str, is_count: bool) -> bool:
        if self._pattern is None or (is_count and self._takes_any_count) or value in self._codes:
            return True
        is_valid = self._pattern.fullmatch(value) is not None
        if is_valid and len(value) == 1:
            self._codes.add(value)
        return is_valid


@final
class _Stretch:
    """Fields that seldom change, and then one that often does. All but that one's value are compared at once."""

    def __init__(self, steady: list[_Field], last: _Field) -> None:
        self.last = last
        self.steady_total: i64 = 0
        self._steady = steady
        self._wire: bytes | None = None

    def read(self, data: bytes, text: str, start: i64, end: i64) -> i64:
        """Returns where the next stretch starts, if this one lies there and is valid."""
        wire = self._wire
        if wire is not None and _stands_at(data, start, wire):
            return self.last.read_value(data, text, start + i64(len(wire)), end)
        at, self._wire, self.steady_total = start, None, 0
        for field in self._steady:
            if not _stands_at(data, at, field.name):
                return NOT_THERE
            at = field.read_value(data, text, at + i64(len(field.name)), end)
            self.steady_total += field.total
        if not _stands_at(data, at, self.last.name):
            return NOT_THERE
        at += i64(len(self.last.name))
        self._wire = data[start:at]
        return self.last.read_value(data, text, at, end)


@final
class Scanner(TemplateReader):
    """Most fields are the same as in the last message. Those are neither cut out, checked nor added up again."""

    def __init__(self, template: Template, most_bytes: int) -> None:
        super().__init__(template, most_bytes)
        self._start = template.start.encode()
        self._type = f"\x0135={template.msg_type}\x01".encode("latin-1")
        self._head_total = _sum_of(self._start + self._type)
        self._fields = [_Field(*each) for each in zip(template.shape.tags, template.patterns, strict=True)]
        self._fields[0].value = template.msg_type
        self._stretches = [_Stretch([], field) for field in self._fields[1:]]
        self._messages: i64 = 0
        self._grouping_due: i64 = MESSAGES_BEFORE_GROUPING

    def read(self, data: bytes, text: str, start: int) -> Message | None:
        at, length, total = i64(start + len(self._start)), i64(0), self._head_total
        last_digit = min(at + MAX_DIGITS, i64(len(data)))
        while at < last_digit and 48 <= (digit := i64(data[at])) <= 57:
            length, total, at = 10 * length + digit - 48, total + digit, at + 1
        end = at + 1 + length
        if length > self._most_bytes or end + TRAILER_BYTES > len(data):
            return None
        if not _stands_at(data, at, self._type) or not _stands_at(data, start, self._start):
            return None
        at += i64(len(self._type))
        for stretch in self._stretches:
            at = stretch.read(data, text, at, end)
            if at == NOT_THERE:
                return None
            total += stretch.steady_total + stretch.last.total
        if at != end or not _stands_at(data, end, TRAILERS[total & 0xFF]):
            return None
        self._messages += 1
        if self._messages == self._grouping_due:
            self._group_fields()
        values, template = tuple(field.value for field in self._fields), self.template
        return Message(template.begin_string, template.shape, values, data[start : end + TRAILER_BYTES], True)

    def _group_fields(self) -> None:
        """A field is steady if it has lately changed in no more than a quarter of the messages."""
        self._stretches = []
        steady: list[_Field] = []
        for field in self._fields[1:]:
            if 4 * field.changes > self._messages or field is self._fields[-1]:
                self._stretches.append(_Stretch(steady, field))
                steady = []
            else:
                steady.append(field)
            field.changes = 0
        self._messages, self._grouping_due = 0, MESSAGES_BETWEEN_GROUPINGS


def _stands_at(data: bytes, start: i64, part: bytes) -> bool:
    """It compares eight bytes at a time where it can. Nothing stands at NOT_THERE."""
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


def _sum_of(part: bytes) -> i64:
    total: i64 = 0
    for at in range(i64(len(part))):
        total += part[at]
    return total
