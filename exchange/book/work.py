"""Counts what one command does, the stops that it triggers included, against the work limit.

Icebergs and stops multiply work: a few hundred orders can make one command trade hundreds of
thousands of times, while everyone else waits.
"""

from typing import Final

from exchange.limits import USUAL_LIMIT, WorkLimit

LOOKS_PER_TRADE: Final = 32
"""About how many resting orders can be weighed in the time that a trade takes to make, store and report."""

LOOKS_PER_COPY: Final = 8


class WorkCounter:
    """What the running command has done so far."""

    def __init__(self) -> None:
        self.trades = 0
        self.looks = 0
        self.stops = 0
        self.set_limit(USUAL_LIMIT)

    def set_limit(self, limit: WorkLimit) -> None:
        self.limit = limit
        self._most_trades, self._most_looks = limit.trades, limit.looks

    def begin(self) -> None:
        self.trades = self.looks = self.stops = 0

    def trades_left(self) -> int:
        """None are, once too many orders have been weighed."""
        return self._most_trades - self.trades if self.looks < self._most_looks else 0

    def looks_left(self) -> int:
        return self._most_looks - self.looks

    def in_trades(self) -> int:
        """All of it, as a number of trades that would take as long."""
        return self.trades + self.stops + self.looks // LOOKS_PER_TRADE

    def copy(self) -> "WorkCounter":
        twin = WorkCounter()
        twin.set_limit(self.limit)
        twin.trades, twin.looks, twin.stops = self.trades, self.looks, self.stops
        return twin

    def reason(self) -> str:
        """For the owner of an order that the limit cancelled."""
        return (
            f"work limit reached: one request, with the stops that it triggers, may make {self.limit.trades} "
            f"trades and weigh {self.limit.looks} resting orders"
        )
