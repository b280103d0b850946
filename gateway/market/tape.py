"""The matches made since the last snapshot, in front of those that were saved."""

from collections.abc import Iterable, Iterator
from heapq import merge
from typing import Final

from msgspec import json

from exchange.values.contracts import IDS_PER_CONTRACT
from exchange.values.trades import Matched
from gateway.market.history import History

_encode: Final = json.Encoder().encode


class Tape:
    def __init__(self, history: History) -> None:
        self.history = history
        self.unsaved: dict[int, dict[int, bytes]] = {}
        """By the number of the incoming order's contract, then by ID.

        A match is many small objects. Turning it into JSON at once, while they are still in the
        processor's cache, costs half as much as doing so at the snapshot.
        """
        self.unsaved_bytes = 0
        self.revised: dict[int, Matched] = {}
        """Saved ones that a bust has changed."""

    def add(self, match: Matched) -> None:
        encoded = _encode(match.row())
        self.unsaved.setdefault(match.id // IDS_PER_CONTRACT, {})[match.id] = encoded
        self.unsaved_bytes += len(encoded)

    def revise(self, match: Matched) -> None:
        if match.id in self.unsaved.get(match.id // IDS_PER_CONTRACT, {}):
            self.add(match)
        else:
            self.revised[match.id] = match

    def forget_saved(self) -> None:
        self.unsaved, self.unsaved_bytes, self.revised = {}, 0, {}

    def match_of(self, trade_id: int) -> Matched | None:
        match = next(self._back_from(trade_id), None)
        return match if match is not None and trade_id < match.id + len(match.trades) else None

    def latest(self, numbers: Iterable[int]) -> Iterator[Matched]:
        """Those made by incoming orders in the contracts with these numbers, latest first."""
        each = [self._back_from((number + 1) * IDS_PER_CONTRACT - 1) for number in numbers]
        return iter(merge(*each, key=when, reverse=True))

    def after(self, number: int, saved: Iterable[Matched]) -> Iterator[Matched]:
        """All of one contract's matches, oldest first, given its saved ones."""
        for match in saved:
            yield self.revised.get(match.id, match)
        for encoded in self.unsaved.get(number, {}).values():
            yield _decode(encoded)

    def _back_from(self, trade_id: int) -> Iterator[Matched]:
        for match_id, encoded in list(self.unsaved.get(trade_id // IDS_PER_CONTRACT, {}).items())[::-1]:
            if match_id <= trade_id:
                yield _decode(encoded)
        for match in self.history.matches_back_from(trade_id):
            yield self.revised.get(match.id, match)


def _decode(encoded: bytes) -> Matched:
    return Matched.from_row(json.decode(encoded))


def when(match: Matched) -> tuple[int, int]:
    return match.time_ns, match.id
