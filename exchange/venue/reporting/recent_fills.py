"""The latest fills of the few participants whom someone is watching, however much else has traded since."""

from collections import deque
from itertools import islice
from typing import Final

from exchange.model.events import Event
from exchange.model.trades import Matched, Trade
from exchange.venue.market import Market

MAX_FILLS: Final = 100
MAX_WATCHED: Final = 32
MAX_MATCHES_SEARCHED: Final = 5000
"""A participant's fills from before it was first watched are looked for among this many of the latest matches."""


class RecentFills:
    """It does not listen to the market until it is first asked."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._trade_ids: dict[str, deque[int]] = {}

    def of(self, owner: str) -> list[int]:
        """They are trade IDs, the latest first."""
        if not self._trade_ids:
            self._market.listeners.append(self._record)
        kept = self._trade_ids.pop(owner, None)
        self._trade_ids[owner] = kept = deque(self._earlier(owner), MAX_FILLS) if kept is None else kept
        if len(self._trade_ids) > MAX_WATCHED:
            del self._trade_ids[next(iter(self._trade_ids))]
        return list(kept)

    def _earlier(self, owner: str) -> list[int]:
        ledger, numbers = self._market.ledger, [each.number for each in self._market.contracts.values()]
        if not any((owner, number) in ledger.positions.held for number in numbers):
            return []
        found: list[int] = []
        for match in islice(ledger.tape.latest(numbers), MAX_MATCHES_SEARCHED):
            found += [trade.id for trade in reversed(match.trades) if owner in _owners(trade)]
            if len(found) >= MAX_FILLS:
                break
        return found[:MAX_FILLS]

    def _record(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Matched:
                for trade in event.trades:
                    for owner in _owners(trade):
                        if owner in self._trade_ids:
                            self._trade_ids[owner].appendleft(trade.id)


def _owners(trade: Trade) -> set[str]:
    return {order.owner for order in (trade.taker, trade.maker) if order is not None}
