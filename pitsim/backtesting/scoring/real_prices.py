"""The real market's mid, which no order of the algorithm is in."""

from collections.abc import Iterator
from fractions import Fraction

from exchange.model.phases import OPEN
from exchange.replay.recorded.building.mbo_events import Aggressor, Cross, Happening
from exchange.venue.reporting.marks import between_quotes


class RealPrices:
    """While a contract is not open, its book may be crossed, and its last price stands. Times must not go back."""

    def __init__(self, happenings: Iterator[Happening], symbols: list[str]) -> None:
        self._happenings = happenings
        self._next = next(happenings, None)
        self._doubled: dict[str, int | None] = dict.fromkeys(symbols)

    def has(self, symbol: str) -> bool:
        return symbol in self._doubled

    def at(self, symbol: str, time_ns: int) -> Fraction | None:
        self.move_to(time_ns)
        return self._latest(symbol)

    def move_to(self, time_ns: int) -> None:
        while (happening := self._next) is not None and happening.time_ns <= time_ns:
            bid, offer = happening.bid, happening.offer
            if bid is not None and offer is not None and happening.phase is OPEN:
                self._doubled[happening.symbol] = bid + offer
            else:
                self._note_without_a_mid(happening)
            self._next = next(self._happenings, None)

    def _note_without_a_mid(self, happening: Happening) -> None:
        price = self._latest(happening.symbol)
        for step in happening.steps:
            if isinstance(step, Aggressor):
                price = Fraction(step.prices[-1].price)
            elif isinstance(step, Cross):
                price = Fraction(step.price)
        if happening.phase is OPEN:
            price = between_quotes(happening.bid, happening.offer, price)
        self._doubled[happening.symbol] = None if price is None else int(2 * price)

    def _latest(self, symbol: str) -> Fraction | None:
        doubled = self._doubled[symbol]
        return None if doubled is None else Fraction(doubled, 2)
