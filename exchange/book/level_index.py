"""Finds the heaviest orders of a deep level without visiting the rest."""

from heapq import heappop, heappush, heappushpop
from typing import final

from exchange.allocation.excerpt import Weigh
from exchange.book.level_owners import LevelOwners
from exchange.model.orders import Order

Standing = tuple[int, int, Order]
"""The number of orders ahead of an order, their volume, and the order."""


@final
class LevelIndex:
    """A binary tree over the queue, in which each node has the totals and the largest size of its stretch.

    Node 1 is the root, and node n has the children 2n and 2n + 1. Each order that joins takes the next
    leaf. A change only marks its leaf as stale, and the next question brings the tree up to date.
    """

    def __init__(self, queue: list[Order]) -> None:
        self._width = 1 << (len(queue) * 3 // 2).bit_length()
        self._end = self._width + len(queue)
        self._orders = dict(enumerate(queue, self._width))
        self._leaves = {order.id: leaf for leaf, order in self._orders.items()}
        self._stale = set(self._orders)
        self._count = [0] * (2 * self._width)
        self._volume = self._count.copy()
        self._ranked = self._count.copy()
        self._largest = self._count.copy()
        self._owners: LevelOwners | None = None

    def has_room(self) -> bool:
        return self._end < 2 * self._width

    def append(self, order: Order) -> None:
        self._orders[self._end], self._leaves[order.id] = order, self._end
        self._stale.add(self._end)
        self._end += 1

    def remove(self, order: Order) -> None:
        leaf = self._leaves.pop(order.id)
        del self._orders[leaf]
        self._stale.add(leaf)

    def note_change(self, order: Order) -> None:
        self._stale.add(self._leaves[order.id])

    def ranked_volume(self) -> int:
        self._refresh()
        return self._ranked[1]

    def heaviest(self, most: int, weigh: Weigh, least_weight: int) -> list[Standing]:
        """Heaviest first, and the oldest first among equals.

        No order of a stretch outweighs its largest size standing at its front. The stretch with the
        highest such bound is halved until it is one order, whose bound is its weight.
        """
        self._refresh()
        count, volume, largest, width = self._count, self._volume, self._largest, self._width
        found: list[Standing] = []
        waiting: list[tuple[int, int, int, int]] = []
        minus_bound, place, ahead, node = -weigh(largest[1], 0, 0), 0, 0, 1
        while len(found) < most and -minus_bound >= least_weight:
            if node >= width:
                found.append((place, ahead, self._orders[node]))
                if not waiting:
                    break
                minus_bound, place, ahead, node = heappop(waiting)
                continue
            left, right = 2 * node, 2 * node + 1
            if not count[left]:
                node = right
                continue
            if count[right]:
                later, more = place + count[left], ahead + volume[left]
                heappush(waiting, (-weigh(largest[right], later, more), later, more, right))
            if largest[left] == largest[node]:
                node = left
            else:
                front = (-weigh(largest[left], place, ahead), place, ahead, left)
                minus_bound, place, ahead, node = heappushpop(waiting, front)
        return found

    def oldest_of(self, owner: str, lots: int) -> list[Standing]:
        """The owner's oldest orders that together show `lots`."""
        found: list[Standing] = []
        for leaf in self._fresh_owners().of_owner(owner):
            if lots <= 0:
                break
            found.append(self._standing(leaf))
            lots -= self._volume[leaf]
        return found

    def count_of(self, owner: str) -> int:
        return len(self._fresh_owners().of_owner(owner))

    def belonging_to(self, owner: str | None, self_match_id: str | None) -> list[Order]:
        """The orders that have either, oldest first."""
        owners = self._fresh_owners()
        leaves = {*owners.of_owner(owner), *owners.of_match_id(self_match_id)}
        return [self._orders[leaf] for leaf in sorted(leaves)]

    def _standing(self, leaf: int) -> Standing:
        place, ahead, node = 0, 0, leaf
        while node > 1:
            if node & 1:
                place, ahead = place + self._count[node - 1], ahead + self._volume[node - 1]
            node >>= 1
        return place, ahead, self._orders[leaf]

    def _fresh_owners(self) -> LevelOwners:
        self._refresh()
        if self._owners is None:
            self._owners = LevelOwners()
            for leaf, order in self._orders.items():
                self._owners.update(leaf, order)
        return self._owners

    def _refresh(self) -> None:
        if not self._stale:
            return
        count, volume, ranked, largest = self._count, self._volume, self._ranked, self._largest
        nodes, self._stale = sorted(self._stale), set()
        for leaf in nodes:
            order = self._orders.get(leaf)
            count[leaf] = 0 if order is None else 1
            volume[leaf] = ranked[leaf] = largest[leaf] = 0 if order is None else order.open - order.hidden
            if self._owners is not None:
                self._owners.update(leaf, order)
        while nodes[0] > 1:
            parents, node = [], 0
            for child in nodes:
                if child >> 1 != node:
                    node, left, right = child >> 1, child & -2, child | 1
                    parents.append(node)
                    count[node] = count[left] + count[right]
                    volume[node] = volume[left] + volume[right]
                    ranked[node] = ranked[left] + volume[left] * count[right] + ranked[right]
                    largest[node] = largest[left] if largest[left] > largest[right] else largest[right]
            nodes = parents
