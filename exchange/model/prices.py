"""Decimal prices outside, whole ticks inside. No float ever holds either."""

from decimal import Decimal
from fractions import Fraction
from typing import Final, final

MAX_TICKS: Final = 10**15
AVERAGE_EXTRA_PLACES: Final = 8
MAX_REMEMBERED: Final = 1024
PRICES_FORMATTED: Final = 251
"""A prime, so that prices which are whole steps apart still spread over all the places."""


@final
class _Formatted:
    def __init__(self, price: int, text: str) -> None:
        self.price = price
        self.text = text


class Tick:
    """A contract's smallest price step, and the conversions that follow from it.

    Prices are whole units, and `step` of them make a tick. An outright's step is 1. A strategy has a
    larger one if its legs can add up to a price between its ticks.
    """

    def __init__(self, size: Decimal, step: int = 1) -> None:
        self.size = Fraction(size)
        self.step = step
        self._places = len(f"{size:f}".partition(".")[2].rstrip("0"))
        self._digits = int(self.size * 10**self._places)
        self._parsed: dict[str, int] = {}
        self._formatted = [_Formatted(0, _with_point(0, self._places))] * PRICES_FORMATTED

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tick) and (other.size, other.step) == (self.size, self.step)

    def __hash__(self) -> int:
        return self._digits + self._places

    def __str__(self) -> str:
        return self.format(self.step)

    def count(self, price: Decimal) -> int:
        """The price in units. Raises ValueError, in words fit for a user, if there is no such price."""
        if not price.is_finite() or abs(price.adjusted()) > 40:
            raise ValueError(f"price {price} is out of range")
        ticks, rest = divmod(Fraction(price), self.size)
        if abs(ticks) > MAX_TICKS:
            raise ValueError(f"price {price:f} is out of range")
        if rest:
            raise ValueError(
                f"price {price:f} is not a multiple of the tick size {self}; "
                f"the nearest are {self.format(ticks * self.step)} and {self.format((ticks + 1) * self.step)}"
            )
        return ticks * self.step

    def parse(self, text: str) -> int:
        """As `count`. A market has few prices, met over and over, so these two remember their answers."""
        ticks = self._parsed.get(text)
        if ticks is None:
            if len(self._parsed) >= MAX_REMEMBERED:
                self._parsed.clear()
            ticks = self._parsed[text] = self.count(Decimal(text))
        return ticks

    def format(self, price: int) -> str:
        known = self._formatted[price % PRICES_FORMATTED]
        if known.price != price:
            known = _Formatted(price, self._ticks_text(price, self.step))
            self._formatted[price % PRICES_FORMATTED] = known
        return known.text

    def format_fraction(self, price: Fraction) -> str:
        return self.average(price.numerator, price.denominator)

    def average(self, notional: int, lots: int) -> str:
        """`notional` (units × lots) for each lot. Exact, unless that takes too many places."""
        if not lots:
            return "0"
        if not notional % lots:
            return self.format(notional // lots)
        return self._ticks_text(notional, lots * self.step)

    def _ticks_text(self, numerator: int, denominator: int) -> str:
        if not numerator % denominator:
            return _with_point(numerator // denominator * self._digits, self._places)
        scaled = (2 * numerator * self._digits * 10**AVERAGE_EXTRA_PLACES + denominator) // (2 * denominator)
        text = _with_point(scaled, self._places + AVERAGE_EXTRA_PLACES)
        kept = len(text) - AVERAGE_EXTRA_PLACES
        return (text[:kept] + text[kept:].rstrip("0")).rstrip(".")


def _with_point(units: int, places: int) -> str:
    if not places:
        return str(units)
    digits = str(abs(units)).zfill(places + 1)
    return f"{'-' if units < 0 else ''}{digits[:-places]}.{digits[-places:]}"
