"""A message that has been read. A wheel has this module compiled."""

from decimal import Decimal
from typing import Final, final, overload

from mypy_extensions import i64

from pitsim.client import tags as t

DATA_LENGTHS: Final = frozenset({90, 93, 95, 212, 348, 350, 352, 354, 356, 358, 360, 362, 364, 445, 618, 621})
"""Each of these tags comes before a data field, which may hold SOH."""


@final
class ClientShape:
    """A sequence of tags. A venue sends few, so what depends only on that is worked out once."""

    def __init__(self, tags: list[int]) -> None:
        self.tags = tags
        self.places = {tag: at for at, tag in list(enumerate(tags))[::-1]}
        self.has_data = not DATA_LENGTHS.isdisjoint(tags)
        self.type_at = self.places.get(t.MsgType, -1)
        self.seq_at = self.places.get(t.MsgSeqNum, -1)
        self.market_data_id_at = self.places.get(t.MDReqID, -1)
        self.entries: dict[int, list[list[int]]] = {}

    def plan_entries(self, count_tag: int, wanted: tuple[int, ...]) -> list[list[int]]:
        tags, first = self.tags, self.tags.index(count_tag) + 1
        entries: list[dict[int, int]] = []
        for at in range(first, len(tags)):
            if tags[at] == tags[first]:
                entries.append({})
            entries[-1].setdefault(tags[at], at)
        return [[places.get(tag, -1) for tag in wanted] for places in entries]


@final
class ClientMessage:
    """It is read like a dict of the first value of each tag."""

    def __init__(self, shape: ClientShape, values: list[str]) -> None:
        self._shape = shape
        self.values = values
        """The last is an empty one, which stands for any that is absent."""
        self.kind = values[shape.type_at]
        number = values[shape.seq_at]
        self.seq = as_lots(number) if number.isdecimal() and len(number) < 100 else -1

    def __getitem__(self, tag: int) -> str:
        return self.values[self._shape.places[tag]]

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
        return default if place is None else self.values[place]

    def fields(self) -> list[tuple[int, str]]:
        return list(zip(self._shape.tags, self.values, strict=False))

    def market_data_id(self) -> str:
        return self.values[self._shape.market_data_id_at]

    def lots(self, tag: int) -> int:
        return as_lots(self.get(tag, ""))

    def entries(self, count_tag: int, wanted: tuple[int, ...]) -> list[list[int]]:
        """Where those fields are in `values`, for each entry of a repeating group. Always ask for the same ones."""
        if not self.lots(count_tag):
            return []
        places = self._shape.entries.get(count_tag)
        if places is None:
            places = self._shape.entries[count_tag] = self._shape.plan_entries(count_tag, wanted)
        return places


def as_lots(text: str) -> int:
    """Compiled, the loop is several times quicker than `int`."""
    lots: i64 = 0
    length: i64 = len(text)
    for at in range(length):
        digit: i64 = ord(text[at]) - ord("0")
        if not 0 <= digit <= 9 or at == 18:
            return int(Decimal(text))
        lots = 10 * lots + digit
    return lots
