"""A policy says how the last level that an incoming order reaches is shared.

It sees only sizes in the order of the queue, and owners if it asks for them. It must give out exactly the
lots that it is given, and no order more than its size.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from annotated_types import Ge

from exchange.allocation.excerpt import Contenders, Excerpt
from exchange.allocation.trace import AllocationTrace


@dataclass(frozen=True)
class Priority:
    """An order that betters the market with more than `collar` lots takes the first `cap` lots."""

    collar: Annotated[int, Ge(0)]
    cap: Annotated[int, Ge(1)]


@dataclass(frozen=True)
class Policy:
    """Shares the last level that an incoming order reaches.

    A subclass in this package is a complete algorithm: `name` selects it in a venue file, and its
    fields are the other keys of `matching`.
    """

    name: ClassVar[str]
    by_time_alone: ClassVar[bool] = False
    """True if orders behind the last one filled cannot change the result, so need not be looked at."""
    allows_priority: ClassVar[bool] = False
    """True if it can be given a priority order, whether or not its settings ask for one."""

    def is_globex(self) -> bool:
        """Whether its book also keeps the rules that CME Globex has under all of its algorithms."""
        return False

    def reads_owners(self) -> bool:
        """Whether it matters whose the orders are. Only then are the owners given, and recorded."""
        return False

    def describe(self) -> str:
        raise NotImplementedError

    def priority_rule(self) -> Priority | None:
        return None

    def share(self, sizes: list[int], lots: int, trace: AllocationTrace | None) -> list[int]:
        """Lots for each order, oldest first, where `lots` is less than the sum of `sizes`."""
        raise NotImplementedError

    def share_by_owner(
        self, sizes: list[int], lots: int, owners: list[str], trace: AllocationTrace | None
    ) -> list[int]:
        """The same, for a policy that `reads_owners`."""
        return self.share(sizes, lots, trace)

    def contenders(self, lots: int, count: int, volume: int) -> Contenders | None:
        """Which of a deep level's `count` orders could get any of the lots. With None, it is given them all."""
        return None

    def share_excerpt(
        self,
        sizes: list[int],
        lots: int,
        excerpt: Excerpt,
        owners: list[str] | None,
        trace: AllocationTrace | None,
    ) -> list[int]:
        """What `share` would give the orders of an excerpt that has all the `contenders`."""
        raise NotImplementedError

    def share_aggregates(self, sizes: list[int], lots: int, explicit: int | None) -> list[int]:
        """Lots for each of the aggregates at one price, oldest first. `explicit` is the explicit one's index."""
        raise NotImplementedError
