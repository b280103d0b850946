"""A message that has been read. Text is Latin-1 throughout, so every byte survives an echo."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

SOH: Final = "\x01"
MAX_SHAPES: Final = 4096
MAX_CACHED_SHAPE_LENGTH: Final = 128
COMMON_TAGS: Final = 128
ABSENT: Final = -1
_FAR: Final = 255


@final
class Shape:
    """A sequence of tags. An engine sends few, over and over, so what depends only on that is worked out once."""

    def __init__(self, tags: tuple[int, ...]) -> None:
        self.tags = tags
        self._positions = {tag: position for position, tag in enumerate(tags)}
        self._common = bytes([min(self._positions.get(tag, ABSENT) + 1, _FAR) for tag in range(COMMON_TAGS)])
        """For each, one more than its position."""
        self.sightings = 0
        self._lacks: list[frozenset[int]] = []

    def position(self, tag: i64) -> i64:
        if 0 <= tag < COMMON_TAGS:
            after: i64 = self._common[tag]
            if after < _FAR:
                return after - 1
        return self._positions.get(tag, ABSENT)

    def has_any(self, tags: frozenset[int]) -> bool:
        """Ask only about constants, since each that it lacks is remembered."""
        for known in self._lacks:
            if known is tags:
                return False
        if tags.isdisjoint(self.tags):
            self._lacks.append(tags)
            return False
        return True


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Message:
    """The fields between BodyLength and CheckSum, by tag. Of a tag that repeats, that is the last."""

    def __init__(
        self, begin_string: str, shape: Shape, values: tuple[str, ...], wire: bytes, is_valid: bool = False
    ) -> None:
        self.begin_string = begin_string
        self.msg_type = values[0]
        self.shape = shape
        self.values = values
        self.wire = wire
        self.is_valid = is_valid
        """Whether it is already known to pass validation."""

    def __contains__(self, tag: int) -> bool:
        return self.shape.position(tag) != ABSENT

    def __getitem__(self, tag: int) -> str:
        position = self.shape.position(tag)
        if position == ABSENT:
            raise KeyError(tag)
        return self.values[position]

    def get(self, tag: int) -> str | None:
        position = self.shape.position(tag)
        return None if position == ABSENT else self.values[position]

    def text(self, tag: int, default: str = "") -> str:
        position = self.shape.position(tag)
        return default if position == ABSENT else self.values[position]

    def entries(self, count_tag: int, members: frozenset[int]) -> list[dict[int, str]]:
        """Of a repeating group, each entry's fields that are among `members`. They must occur nowhere after it."""
        place, entries = self.shape.position(count_tag), list[dict[int, str]]()
        tags, first = self.shape.tags, 0
        if place == ABSENT or not self.values[place].strip("0"):
            return entries
        for at in range(place + 1, len(tags)):
            if tags[at] in members:
                first = first or tags[at]
                if tags[at] == first:
                    entries.append({})
                entries[-1].setdefault(tags[at], self.values[at])
        return entries

    def every(self, tag: int) -> list[str]:
        return [value for found, value in zip(self.shape.tags, self.values, strict=True) if found == tag]
