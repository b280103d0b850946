"""Stands in for the store. It keeps only what a session could ask about, and only so much of that."""

from collections import deque
from typing import Final

from exchange.values.orders import Order
from gateway.fix.session import Session, number_of
from gateway.market.history import History, Use
from gateway.market.market import Market

ORDERS_KEPT: Final = 20_000
"""At least this many of the sessions' latest orders and ClOrdIDs, besides those that are live."""

MESSAGES_KEPT: Final = 10_000


class MemoryStore(History):
    def __init__(self) -> None:
        self._orders: dict[int, Order] = {}
        self._uses: dict[tuple[str, str], Use] = {}
        self._sent: dict[int, deque[bytes]] = {}
        self._owners: set[str] = set()
        self._most = 2 * ORDERS_KEPT

    def order(self, order_id: int) -> Order | None:
        return self._orders.get(order_id)

    def use_of(self, owner: str, client_id: str) -> Use | None:
        return self._uses.get((owner, client_id))

    def sent_from(self, session: int, seq: int) -> bytes | None:
        later = []
        for wire in reversed(self._sent.get(session, deque())):
            if number_of(wire) < seq:
                break
            later.append(wire)
        return b"".join(reversed(later)) or None

    def commit(self, market: Market, sessions: list[Session]) -> None:
        market.take_unsaved()
        for session in sessions:
            if session.was_reset or session.number not in self._sent:
                self._sent[session.number] = deque(maxlen=MESSAGES_KEPT)
            self._sent[session.number].extend(session.unsaved)
            self._owners.add(session.comp_id)
            session.unsaved, session.was_reset, session.is_changed = [], False, False
        sessions.clear()

    def snapshot_is_due(self, market: Market) -> bool:
        return False

    def snapshot(self, market: Market) -> None:
        ledger = market.ledger
        for order in ledger.orders.values():
            if order.owner in self._owners:
                self._orders.pop(order.id, None)
                self._orders[order.id] = order
        for owner in sorted(self._owners):
            for client_id, use in ledger.client_ids.get(owner, {}).items():
                self._uses[owner, client_id] = use
        ledger.forget_saved()
        if max(len(self._orders), len(self._uses)) > self._most:
            self._forget_oldest()

    def _forget_oldest(self) -> None:
        orders, uses = list(self._orders.items()), list(self._uses.items())
        self._orders = dict([each for each in orders[:-ORDERS_KEPT] if each[1].open] + orders[-ORDERS_KEPT:])
        live = {(order.owner, order.client_id) for order in self._orders.values() if order.open}
        self._uses = dict([each for each in uses[:-ORDERS_KEPT] if each[0] in live] + uses[-ORDERS_KEPT:])
        self._most = max(len(self._orders), len(self._uses)) + ORDERS_KEPT
