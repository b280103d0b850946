"""Live order books, kept from a market data subscription."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from typing import cast

from pitsim.client.book_state import LocalBook
from pitsim.client.clock import NO_TIME
from pitsim.client.levels import Level
from pitsim.client.session import ClientSession
from pitsim.client.stream import StreamReading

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

    # These two are read at every update, and in this form they run no Python.
    bids = cast(list[Level], property(attrgetter("_state.bids"), doc="Highest first."))
    offers = cast(list[Level], property(attrgetter("_state.offers"), doc="Lowest first."))

    def __init__(self, session: ClientSession, symbol: str, depth: int, kinds: str) -> None:
        self.symbol = symbol
        self._depth = depth
        self._kinds = kinds
        self._session = session
        self._state = LocalBook(session.clock, is_fix42=session.settings.version == "FIX.4.2")

    def __repr__(self) -> str:
        return f"<Book {self.symbol} bids={self.bids[:3]} offers={self.offers[:3]}>"

    @property
    def time(self) -> datetime:
        """Of its latest update, on the market's clock."""
        self._state.time = self._read_time(self._state.time)
        return self._state.time

    @property
    def indicative(self) -> Level | None:
        """The price and quantity at which an auction would uncross, if that was subscribed to."""
        return next(iter(self._state.indicative), None)

    async def changed(self) -> None:
        """Wait for the next update."""
        await self._session.waiters.until(self._state.changed)

    def trades(self) -> AsyncIterator[Trade]:
        """Every trade since the subscription began, each given once."""
        return StreamReading(self._state.trades, self._as_trade)

    def _as_trade(self, entry: tuple[Decimal, int, datetime | str]) -> Trade:
        price, lots, time = entry
        return Trade(self.symbol, price, lots, self._read_time(time))

    def _read_time(self, time: datetime | str) -> datetime:
        return self._session.clock.time_of(time) if isinstance(time, str) else time
