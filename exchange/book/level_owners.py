"""Whose the orders of a deep level are, for lead market makers and self-trade prevention."""

from collections.abc import Collection, Iterable
from typing import final

from exchange.model.orders import Order


@final
class LevelOwners:
    """Orders go by their leaves in the level's index."""

    def __init__(self) -> None:
        self._owners = _Groups()
        self._match_ids = _Groups()

    def update(self, leaf: int, order: Order | None) -> None:
        """New orders must come oldest first. None stands for one that has left."""
        self._owners.put(leaf, None if order is None else order.owner)
        self._match_ids.put(leaf, None if order is None else order.instructions.self_match_id)

    def of_owner(self, owner: str | None) -> Collection[int]:
        """The oldest order comes first."""
        return self._owners.named(owner)

    def of_match_id(self, self_match_id: str | None) -> Iterable[int]:
        """In no order, since an amendment can change an order's ID in its place."""
        return self._match_ids.named(self_match_id)


@final
class _Groups:
    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._leaves: dict[str, dict[int, None]] = {}

    def named(self, name: str | None) -> Collection[int]:
        return () if name is None else self._leaves.get(name, ())

    def put(self, leaf: int, name: str | None) -> None:
        old = self._names.get(leaf)
        if old == name:
            return
        if old is not None:
            del self._names[leaf], self._leaves[old][leaf]
            if not self._leaves[old]:
                del self._leaves[old]
        if name is not None:
            self._names[leaf] = name
            self._leaves.setdefault(name, {})[leaf] = None
