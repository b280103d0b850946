"""Two rules come before any policy.

An order that can take a whole level fills every order in it. Otherwise the priority order is served first, up
to what is left of its cap, and the policy shares the rest.
"""

from exchange.allocation.excerpt import Excerpt
from exchange.allocation.policy import Policy
from exchange.allocation.trace import AllocationTrace


def allocate(
    policy: Policy,
    sizes: list[int],
    lots: int,
    priority_lots: int = 0,
    trace: AllocationTrace | None = None,
    *,
    owners: list[str] | None = None,
    excerpt: Excerpt | None = None,
) -> list[int]:
    """Lots for each order of a level, oldest first.

    `priority_lots` is what is left of the priority order's cap. That order opened its level, so it
    is always the first. `owners` follows `sizes`, and is needed only if the policy `reads_owners`.
    With an `excerpt`, `sizes` are those of its orders, and the lots are fewer than the level's.
    """
    if excerpt is None and lots >= sum(sizes):
        if trace:
            trace.note("Whole level", "the incoming order is large enough to fill every order", sizes)
        return sizes
    first = min(priority_lots, sizes[0], lots)
    if not first:
        return _share(policy, sizes, lots, owners, excerpt, trace)
    fills = [0] * len(sizes)
    if trace:
        trace.note(
            "Priority", "the priority order comes first, up to what is left of its cap", [first, *fills[1:]]
        )
    if first < lots:
        rest = None if excerpt is None else excerpt.after_first_gets(first)
        fills = _share(policy, [sizes[0] - first, *sizes[1:]], lots - first, owners, rest, trace)
    fills[0] += first
    return fills


def allocate_aggregates(policy: Policy, sizes: list[int], lots: int, explicit: int | None) -> list[int]:
    """Lots for each aggregate at one price, oldest first. `explicit` is the index of the explicit one."""
    return sizes if lots >= sum(sizes) else policy.share_aggregates(sizes, lots, explicit)


def _share(
    policy: Policy,
    sizes: list[int],
    lots: int,
    owners: list[str] | None,
    excerpt: Excerpt | None,
    trace: AllocationTrace | None,
) -> list[int]:
    if excerpt is not None:
        return policy.share_excerpt(sizes, lots, excerpt, owners, trace)
    if owners is None:
        return policy.share(sizes, lots, trace)
    return policy.share_by_owner(sizes, lots, owners, trace)


def explain(
    policy: Policy,
    sizes: list[int],
    lots: int,
    priority_lots: int = 0,
    owners: list[str] | None = None,
    *,
    excerpt: Excerpt | None = None,
) -> AllocationTrace:
    """Make the same allocation, and return its trace."""
    trace = AllocationTrace(sizes, lots)
    allocate(policy, sizes, lots, priority_lots, trace, owners=owners, excerpt=excerpt)
    return trace
