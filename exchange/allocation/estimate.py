"""What one order of a level would get, worked out from the level as market data shows it."""

from typing import NamedTuple

from exchange.allocation.policy import Policy
from exchange.allocation.sharing import allocate, allocate_aggregates


class VisibleLevel(NamedTuple):
    sizes: list[int]
    """These are the explicit orders' lots, oldest first."""
    times_ns: list[int]
    """Each order took its place at this time."""
    owners: list[str | None]
    """An owner is None if it is not known."""
    priority_lots: int
    routes: list[tuple[int, int]]
    """Each has its lots and its time, and they are in their turn. One with the time 0 follows the explicit orders."""


def priority_won(policy: Policy, lots: int) -> int:
    """Return the cap of an order that sets a new best price with these lots, or 0 if it gets no priority."""
    rule = policy.priority_rule()
    return rule.cap if rule and lots > rule.collar else 0


def share_at(policy: Policy, level: VisibleLevel, place: int, lots: int) -> int | None:
    """Return what the order in that place gets if the lots trade at its price. None if that turns on unknown owners."""
    sizes, lots = level.sizes, _explicit_lots(policy, level, lots)
    owners = [owner for owner in level.owners if owner is not None]
    if not policy.reads_owners() or not min(level.priority_lots, sizes[0]) < lots < sum(sizes):
        return allocate(policy, sizes, lots, level.priority_lots)[place] if lots else 0
    if len(owners) < len(sizes):
        return None
    return allocate(policy, sizes, lots, level.priority_lots, owners=owners)[place]


def _explicit_lots(policy: Policy, level: VisibleLevel, lots: int) -> int:
    """The priority order is served first, and then the other explicit lots share with the routes as one aggregate."""
    first = min(level.priority_lots, level.sizes[0], lots)
    rest = sum(level.sizes) - first
    if not rest or not level.routes:
        return min(lots, first + rest)
    oldest_ns = level.times_ns[first == level.sizes[0]]
    turn = sum(0 < time_ns < oldest_ns for _, time_ns in level.routes)
    aggregates = [size for size, _ in level.routes]
    aggregates.insert(turn, rest)
    return first + allocate_aggregates(policy, aggregates, lots - first, turn)[turn]
