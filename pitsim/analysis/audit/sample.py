"""A bounded sample of contested levels. The same file always gives the same one."""

from itertools import zip_longest
from random import Random
from typing import Final

from pitsim.analysis.audit.part_filled_levels import PartFilledLevel

KEPT_OF_A_KIND: Final = 128


class Sample:
    """It keeps four kinds apart, so that a flood of one-lot trades cannot crowd out the telling ones."""

    def __init__(self) -> None:
        self._random = Random(0)
        self._kept: list[list[PartFilledLevel]] = [[], [], [], []]
        self._seen = [0, 0, 0, 0]

    def add(self, part_filled: PartFilledLevel) -> None:
        went_to_one = max(part_filled.fills) == part_filled.lots
        kind = 2 * int(went_to_one) + int(part_filled.queue.opened_with > 0)
        kept = self._kept[kind]
        self._seen[kind] += 1
        place = self._random.randrange(self._seen[kind])
        if len(kept) < KEPT_OF_A_KIND:
            kept.insert(place, part_filled)
        elif place < KEPT_OF_A_KIND:
            kept[place] = part_filled

    def part_filled_levels(self) -> list[PartFilledLevel]:
        """The kinds take turns, so that any first few are a fair test."""
        return [
            part_filled
            for turn in zip_longest(*self._kept)
            for part_filled in turn
            if part_filled is not None
        ]
