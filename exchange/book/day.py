"""What one contract has traded in its trading day."""

from typing import final

from exchange.model.book_state import DayState


@final
class Day:
    """`high` and `low` mean nothing while `open` is None."""

    def __init__(self, state: DayState) -> None:
        self.start_ns = state.start_ns
        self.previous_close = state.previous_close
        self.open = state.open
        self.high = state.high
        self.low = state.low
        self.volume = state.volume

    def record(self, price: int, lots: int) -> None:
        self.volume += lots
        if self.open is None:
            self.open = self.high = self.low = price
        elif price > self.high:
            self.high = price
        elif price < self.low:
            self.low = price

    def take_back(self, lots: int, traded_ns: int) -> None:
        """The prices stand, as the last price does."""
        if traded_ns >= self.start_ns:
            self.volume -= lots

    def state(self) -> DayState:
        return DayState(self.start_ns, self.previous_close, self.open, self.high, self.low, self.volume)
