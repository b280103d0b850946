"""Decimal prices outside, whole ticks inside. No float ever holds either."""

from decimal import Decimal
from fractions import Fraction
from typing import Final

MOST_TICKS: Final = 10**15
AVERAGE_EXTRA_PLACES: Final = 8
MOST_REMEMBERED: Final = 1024


class Tick:
    """A contract's smallest price step, and the conversions that follow from it."""

    def __init__(self, size: Decimal) -> None:
        self._size = Fraction(size)
        self._places = len(f"{size:f}".partition(".")[2].rstrip("0"))
        self._units = int(self._size * 10**self._places)
        self._parsed: dict[str, int] = {}
        self._formatted: dict[int, str] = {}
        self._last_ticks, self._last_text = 0, _with_point(0, self._places)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tick) and (other._units, other._places) == (self._units, self._places)

    def __hash__(self) -> int:
        return self._units + self._places

    def __str__(self) -> str:
        return self.format(1)

    def count(self, price: Decimal) -> int:
        """The price in ticks. Raises ValueError, in words fit for a user, if there is no such price."""
        if not price.is_finite() or abs(price.adjusted()) > 40:
            raise ValueError(f"price {price} is out of range")
        ticks, rest = divmod(Fraction(price), self._size)
        if abs(ticks) > MOST_TICKS:
            raise ValueError(f"price {price:f} is out of range")
        if rest:
            raise ValueError(
                f"price {price:f} is not a multiple of the tick size {self}; "
                f"the nearest are {self.format(ticks)} and {self.format(ticks + 1)}"
            )
        return ticks

    def parse(self, text: str) -> int:
        """As `count`. A market has few prices, met over and over, so these two remember their answers."""
        ticks = self._parsed.get(text)
        if ticks is None:
            if len(self._parsed) >= MOST_REMEMBERED:
                self._parsed.clear()
            ticks = self._parsed[text] = self.count(Decimal(text))
        return ticks

    def format(self, ticks: int) -> str:
        if ticks != self._last_ticks:
            text = self._formatted.get(ticks)
            if text is None:
                if len(self._formatted) >= MOST_REMEMBERED:
                    self._formatted.clear()
                text = self._formatted[ticks] = _with_point(ticks * self._units, self._places)
            self._last_ticks, self._last_text = ticks, text
        return self._last_text

    def format_fraction(self, ticks: Fraction) -> str:
        return self.average(ticks.numerator, ticks.denominator)

    def average(self, notional: int, lots: int) -> str:
        """`notional` (ticks × lots) for each lot. Exact, unless that takes too many places."""
        if not lots:
            return "0"
        if not notional % lots:
            return self.format(notional // lots)
        scaled = (2 * notional * self._units * 10**AVERAGE_EXTRA_PLACES + lots) // (2 * lots)
        text = _with_point(scaled, self._places + AVERAGE_EXTRA_PLACES)
        kept = len(text) - AVERAGE_EXTRA_PLACES
        return (text[:kept] + text[kept:].rstrip("0")).rstrip(".")


def _with_point(units: int, places: int) -> str:
    if not places:
        return str(units)
    digits = str(abs(units)).zfill(places + 1)
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"
