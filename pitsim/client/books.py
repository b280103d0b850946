"""Live order books, kept from a market data subscription."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from pitsim.client import msg_types
from pitsim.client.clock import NO_TIME
from pitsim.client.ladders import Ladders
from pitsim.client.levels import Level
from pitsim.client.message import Message
from pitsim.client.session import Session
from pitsim.client.stream import Stream
from pitsim.client.waiting import Signal

__all__ = ["Book", "Level", "Trade"]


@dataclass(frozen=True)
class Trade:
    symbol: str
    price: Decimal
    quantity: int
    time: datetime = field(default=NO_TIME, compare=False)
    """When it was made, on the market's clock."""


class Book:
    """One contract's prices, best first. `Client.book` makes these."""

    def __init__(self, session: Session, symbol: str, depth: int, kinds: str) -> None:
        self.symbol = symbol
        self._depth = depth
        self._kinds = kinds
        self._session = session
        self._trades: Stream[tuple[Decimal, int, datetime | str]] = Stream()
        self._changed = Signal()
        self._time: datetime | str = NO_TIME
        """A timestamp stays text until it is asked for."""
        self._clear()

    def __repr__(self) -> str:
        return f"<Book {self.symbol} bids={self.bids[:3]} offers={self.offers[:3]}>"

    @property
    def bids(self) -> list[Level]:
        return self._bids()

    @property
    def offers(self) -> list[Level]:
        return self._offers()

    @property
    def time(self) -> datetime:
        """Of its latest update, on the market's clock."""
        self._time = self._read_time(self._time)
        return self._time

    @property
    def indicative(self) -> Level | None:
        """The price and quantity at which an auction would uncross, if that was subscribed to."""
        return next(iter(self._ladders.indicative.levels()), None)

    async def changed(self) -> None:
        """Wait for the next update."""
        await self._session.until(self._changed)

    async def trades(self) -> AsyncIterator[Trade]:
        """Every trade since the subscription began, each given once."""
        async for price, lots, time in self._trades:
            yield Trade(self.symbol, price, lots, self._read_time(time))

    def _clear(self) -> None:
        self._ladders = Ladders(is_fix42=self._session.settings.version == "FIX.4.2")
        self._bids, self._offers = self._ladders.bids.levels, self._ladders.offers.levels

    def _read_time(self, time: datetime | str) -> datetime:
        return self._session.clock.time_of(time) if isinstance(time, str) else time

    def _apply(self, message: Message) -> None:
        is_snapshot, clock = message.kind == msg_types.MARKET_DATA_SNAPSHOT, self._session.clock
        if is_snapshot:
            self._clear()
        ladders = self._ladders
        if (stamp := ladders.apply(message, is_snapshot)) is None:
            return
        clock.on_timestamp(ladders.latest)
        if trades := ladders.trades:
            for price, lots, time in trades:
                self._trades.put((price, lots, time or clock.now()))
            trades.clear()
        self._time = stamp or clock.now()
        self._changed.fire()
