"""Quick ways to read a message that is like earlier ones. Each frames, splits and validates it in one step.

They give up on anything else, which then takes the general path.
"""

import re
from types import FunctionType
from typing import Final, final

from mypy_extensions import i64

from gateway.fix.checksums import TRAILER_BYTES, TRAILERS, checksum, is_sound
from gateway.fix.formats import takes_any_count
from gateway.fix.message import Message, Shape

LONGEST_FIELD: Final = 512
"""A scanner keeps each field's last value, so it leaves a message with a longer one to the general path."""

MOST_DIGITS: Final = 18
QUICKER_TO_CUT_OUT: Final = 12
"""Beyond this many bytes, a slice is compared more quickly than each byte by itself."""
_IS_COMPILED: Final = not isinstance(checksum, FunctionType)


class Template:
    """The valid messages of one version, type and shape. A field with no pattern takes any value."""

    def __init__(self, begin_string: str, shape: Shape, patterns: list[re.Pattern[str] | None]) -> None:
        self.begin_string = begin_string
        self.shape = shape
        self.patterns = patterns
        self.start = f"8={begin_string}\x019="


class TemplateReader:
    def __init__(self, template: Template, most_bytes: int) -> None:
        self.template = template
        self._most_bytes = most_bytes

    def read(self, data: bytes, text: str, start: int) -> Message | None:
        """`text` is `data`, decoded."""
        raise NotImplementedError


def reader_for(template: Template, most_bytes: int) -> TemplateReader:
    """A loop over characters is twice as quick as a regular expression if it is compiled, and far slower if not."""
    return Scanner(template, most_bytes) if _IS_COMPILED else Matcher(template, most_bytes)


@final
class Matcher(TemplateReader):
    """One regular expression for the whole message."""

    def __init__(self, template: Template, most_bytes: int) -> None:
        super().__init__(template, most_bytes)
        values = ["[^\x01]++" if each is None else each.pattern for each in template.patterns]
        fields = "".join(
            [f"{tag}=({each})\x01" for tag, each in zip(template.shape.tags, values, strict=True)]
        )
        self._whole = re.compile(
            f"{re.escape(template.start)}[0-9]{{1,{MOST_DIGITS}}}+\x01{fields}10=...\x01"
        )

    def read(self, data: bytes, text: str, start: int) -> Message | None:
        found, template = self._whole.match(text, start), self.template
        if found is None:
            return None
        wire = data[start : found.end()]
        if not is_sound(wire, len(template.start), self._most_bytes):
            return None
        return Message(template.begin_string, template.shape, found.groups(), wire, is_valid=True)


@final
class _Field:
    def __init__(self, tag: int, pattern: re.Pattern[str] | None) -> None:
        self.name = b"%d=" % tag
        self.value = ""
        self.size: i64 = 0
        self.total: i64 = 0
        """The last valid value, the number of bytes in its field, and their sum."""
        self.wire: bytes | None = None
        """Those bytes, if they have come twice running."""
        self._name_total = _sum_of(self.name)
        self._pattern = pattern
        self._takes_any_count = pattern is not None and takes_any_count(pattern)
        self._codes: set[str] = set()
        """Values of one character that have been found valid."""

    def read(self, data: bytes, text: str, start: i64, end: i64) -> bool:
        """False unless this tag, with a valid value, lies there."""
        at, total, is_count = start + i64(len(self.name)), self._name_total + 1, True
        end = min(end, start + LONGEST_FIELD)
        if at >= end or not _stands_at(data, start, self.name):
            return False
        while at < end and (byte := i64(data[at])) != 1:
            total, is_count, at = total + byte, is_count and 48 <= byte <= 57, at + 1
        value = text[start + len(self.name) : at]
        if at == end or not value:
            return False
        if value == self.value:
            self.wire = data[start : at + 1]
        elif self._takes(value, is_count and len(value) <= MOST_DIGITS):
            self.value, self.size, self.total, self.wire = value, at + 1 - start, total, None
        else:
            return False
        return True

    def _takes(self, value: str, is_count: bool) -> bool:
        if self._pattern is None or (is_count and self._takes_any_count) or value in self._codes:
            return True
        is_valid = self._pattern.fullmatch(value) is not None
        if is_valid and len(value) == 1:
            self._codes.add(value)
        return is_valid


@final
class Scanner(TemplateReader):
    """Most fields are the same as in the last message. Those are neither cut out, checked nor added up again."""

    def __init__(self, template: Template, most_bytes: int) -> None:
        super().__init__(template, most_bytes)
        self._start = template.start.encode()
        self._start_total = _sum_of(self._start)
        self._fields = [_Field(*each) for each in zip(template.shape.tags, template.patterns, strict=True)]

    def read(self, data: bytes, text: str, start: int) -> Message | None:
        at, length, total = i64(start + len(self._start)), i64(0), self._start_total + 1
        if not _stands_at(data, start, self._start):
            return None
        last_digit = min(at + MOST_DIGITS, i64(len(data)) - 1)
        while at < last_digit and 48 <= (digit := i64(data[at])) <= 57:
            length, total, at = 10 * length + digit - 48, total + digit, at + 1
        at, end = at + 1, at + 1 + length
        if length > self._most_bytes or end + TRAILER_BYTES > len(data) or data[at - 1] != 1:
            return None
        for field in self._fields:
            wire = field.wire
            if (wire is None or not _stands_at(data, at, wire)) and not field.read(data, text, at, end):
                return None
            at, total = at + field.size, total + field.total
        if at != end or not _stands_at(data, end, TRAILERS[total & 0xFF]):
            return None
        values, template = tuple(field.value for field in self._fields), self.template
        return Message(template.begin_string, template.shape, values, data[start : end + TRAILER_BYTES], True)


def _stands_at(data: bytes, start: i64, part: bytes) -> bool:
    size, at = i64(len(part)), i64(0)
    if start < 0 or start + size > len(data):
        return False
    if size > QUICKER_TO_CUT_OUT:
        return data[start : start + size] == part
    while at < size and i64(data[start + at]) == i64(part[at]):
        at += 1
    return at == size


def _sum_of(part: bytes) -> i64:
    total: i64 = 0
    for at in range(i64(len(part))):
        total += part[at]
    return total
