"""The only evidence for a policy is a level of two or more orders that an aggressor took in part."""

from exchange.allocation import Policy, allocate
from exchange.replay.recorded.building.mbo_events import Queue


def priority_lots(policy: Policy, queue: Queue) -> int:
    """What the policy would have left of the first order's cap."""
    rule = policy.priority_rule()
    return max(rule.cap - queue.had, 0) if rule and queue.opened_with > rule.collar else 0


class PartFilledLevel:
    def __init__(self, place: int, queue: Queue, fills: list[int]) -> None:
        self.place = place
        """It is the place of its event among all the events."""
        self.queue = queue
        self.fills = fills
        """They are what each order really got."""
        self.lots = sum(fills)
        self.most_first = min(queue.sizes[0], self.lots)
        """It is the most that priority could give the first order."""

    def fits(self, policy: Policy) -> bool:
        return self.shares(policy, priority_lots(policy, self.queue)) == self.fills

    def shares(self, policy: Policy, first: int) -> list[int]:
        """If the first order had priority for that many lots."""
        return allocate(policy, self.queue.sizes, self.lots, first)

    def least_priority(self, policy: Policy, to_get: int) -> int:
        """Find the fewest lots of priority with which the first order gets that many, give or take the rounding."""
        low, high = 0, min(to_get, self.most_first)
        while low < high:
            middle = (low + high) // 2
            if self.shares(policy, middle)[0] < to_get:
                low = middle + 1
            else:
                high = middle
        return low

    def could_fit(self, policy: Policy) -> bool:
        """Say whether it fits with some collar and cap."""
        plain = self.shares(policy, 0)
        if plain == self.fills:
            return True
        if not (self.queue.opened_with and policy.allows_priority) or plain[0] > self.fills[0] + 1:
            return False
        if self.fills[0] == self.most_first and self.shares(policy, self.most_first) == self.fills:
            return True
        least = self.least_priority(policy, self.fills[0])
        return self.shares(policy, least) == self.fills or self.shares(policy, least + 1) == self.fills
