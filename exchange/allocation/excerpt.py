"""The few orders of a deep level that decide how a small incoming order is shared."""

from collections.abc import Callable
from typing import final

Weigh = Callable[[int, int, int], int]
"""An order's weight, from its size, the number of orders ahead of it and their volume.

It must never fall as the size rises, nor rise with what is ahead.
"""


def by_size(size: int, place: int, ahead: int) -> int:
    return size


@final
class Contenders:
    """The only orders that a policy could give lots to, besides those that FIFO would fill."""

    def __init__(
        self,
        *,
        oldest: int = 0,
        heaviest: int = 0,
        weigh: Weigh = by_size,
        least_weight: int = 0,
        lots_by_owner: dict[str, int] | None = None,
    ) -> None:
        self.oldest = oldest
        """This many from the front of the queue."""
        self.heaviest = heaviest
        """This many by `weigh`, the oldest first among equals, but none under `least_weight`."""
        self.weigh = weigh
        self.least_weight = least_weight
        self.lots_by_owner = lots_by_owner or {}
        """Each of these owners' oldest orders, until they show that many lots."""


@final
class Excerpt:
    """Where some of a level's orders stood, the first always among them, and the totals of the whole level."""

    def __init__(
        self, *, places: list[int], ahead: list[int], count: int, volume: int, ranked_volume: int
    ) -> None:
        self.places = places
        """For each, the number of orders in front of it."""
        self.ahead = ahead
        """For each, the volume in front of it."""
        self.count = count
        self.volume = volume
        self.ranked_volume = ranked_volume
        """The sum of every order's size times its place counted from the back."""

    def after_first_gets(self, lots: int) -> "Excerpt":
        return Excerpt(
            places=self.places,
            ahead=[0, *[volume - lots for volume in self.ahead[1:]]],
            count=self.count,
            volume=self.volume - lots,
            ranked_volume=self.ranked_volume - lots * self.count,
        )
