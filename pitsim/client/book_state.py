"""What lies behind a `Book`, and takes its updates. A wheel has this module compiled."""

from datetime import datetime
from decimal import Decimal
from typing import final

from pitsim.client.clock import NO_TIME, ClientClock
from pitsim.client.ladders import LocalLadders
from pitsim.client.levels import Level
from pitsim.client.message import ClientMessage
from pitsim.client.stream import Stream
from pitsim.client.waiters import Signal


@final
class LocalBook:
    """A timestamp stays text until it is asked for."""

    def __init__(self, clock: ClientClock, is_fix42: bool) -> None:
        self.trades: Stream[tuple[Decimal, int, datetime | str]] = Stream()
        self.changed = Signal()
        self.time: datetime | str = NO_TIME
        self._clock = clock
        self._is_fix42 = is_fix42
        self._ladders = LocalLadders(is_fix42)

    @property
    def bids(self) -> list[Level]:
        return self._ladders.bids.levels()

    @property
    def offers(self) -> list[Level]:
        return self._ladders.offers.levels()

    @property
    def indicative(self) -> list[Level]:
        return self._ladders.indicative.levels()

    def apply(self, message: ClientMessage, is_snapshot: bool) -> None:
        if is_snapshot:
            self._ladders = LocalLadders(self._is_fix42)
        ladders, clock = self._ladders, self._clock
        if (stamp := ladders.apply(message, is_snapshot)) is None:
            return
        clock.on_timestamp(ladders.latest)
        if ladders.trades:
            for price, lots, time in ladders.trades:
                self.trades.put((price, lots, time or clock.now()))
            ladders.trades.clear()
        self.time = stamp or clock.now()
        self.changed.fire()
