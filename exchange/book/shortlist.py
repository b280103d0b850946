"""Picks out of a deep level the orders that a policy needs to see."""

from typing import Final

from exchange.allocation.excerpt import Excerpt
from exchange.allocation.policy import Policy
from exchange.book.level import Level
from exchange.model.orders import Order

RUNNERS_UP: Final = 3
"""Listed so that a fill can be seen in its setting. One also stands in for a priority order that has had its lots."""

LARGEST_PART: Final = 4
"""If more than one order in this many is needed, it is cheaper to weigh them all."""


def shortlist(level: Level, policy: Policy, lots: int) -> tuple[list[Order], Excerpt] | None:
    """The orders, oldest first, and where they stand. None if the whole level is needed.

    Those that FIFO would fill are always among them.
    """
    wanted, most = policy.contenders(lots, level.count, level.volume), level.count // LARGEST_PART
    if wanted is None or lots >= level.volume or wanted.oldest > most:
        return None
    if wanted.heaviest > most and not wanted.least_weight:
        return None
    index, ahead = level.indexed(), 0
    found = []
    for place, order in enumerate(level.front(lots, wanted.oldest)):
        found.append((place, ahead, order))
        ahead += order.open - order.hidden
    if wanted.heaviest:
        found += index.heaviest(min(wanted.heaviest, most) + RUNNERS_UP, wanted.weigh, wanted.least_weight)
    for owner, due in wanted.lots_by_owner.items():
        found += index.oldest_of(owner, due)
    by_place = {standing[0]: standing for standing in found}
    if len(by_place) > most:
        return None
    places = sorted(by_place)
    excerpt = Excerpt(
        places=places,
        ahead=[by_place[place][1] for place in places],
        count=level.count,
        volume=level.volume,
        ranked_volume=index.ranked_volume(),
    )
    return [by_place[place][2] for place in places], excerpt
