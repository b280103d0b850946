"""The two rules that come before any policy: a whole level, and the priority order."""

from exchange.allocation.policy import Policy
from exchange.allocation.working import Working


def allocate(
    policy: Policy,
    sizes: list[int],
    lots: int,
    priority_lots: int = 0,
    working: Working | None = None,
    *,
    owners: list[str] | None = None,
) -> list[int]:
    """Lots for each order of a level, oldest first.

    `priority_lots` is what is left of the priority order's cap. That order opened its level, so it
    is always the first.
    """
    if lots >= sum(sizes):
        if working:
            working.note("Whole level", "the incoming order is large enough to fill every order", sizes)
        return sizes
    first = min(priority_lots, sizes[0], lots)
    if not first:
        return policy.share(sizes, lots, working)
    fills = [0] * len(sizes)
    if working:
        working.note(
            "Priority", "the priority order comes first, up to what is left of its cap", [first, *fills[1:]]
        )
    if first < lots:
        fills = policy.share([sizes[0] - first, *sizes[1:]], lots - first, working)
    fills[0] += first
    return fills


def explain(
    policy: Policy, sizes: list[int], lots: int, priority_lots: int = 0, owners: list[str] | None = None
) -> Working:
    """The same allocation, with its working."""
    working = Working(sizes, lots)
    allocate(policy, sizes, lots, priority_lots, working, owners=owners)
    return working
