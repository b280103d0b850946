"""What an exchange says of an instrument, whichever kind of file it came in."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class DefinedLeg:
    """It names its instrument by `security_id`, by `symbol`, or by both. A leg that a buyer sells has a negative ratio."""

    security_id: str
    symbol: str
    ratio: int


@dataclass(frozen=True)
class Definition:
    """Prices are as they are displayed. What the file does not give is None or empty."""

    symbol: str
    security_id: str
    product: str
    """It is the product's code, such as SR3."""
    kind: str
    """It is `future`, `strategy` for one of futures, or else a word for what it is, such as `option`."""
    tick_size: Decimal | None = None
    point_value: Decimal | None = None
    currency: str = ""
    expiry_ns: int | None = None
    reference_price: Decimal | None = None
    algorithm: str = ""
    """It is CME's letter for the match algorithm."""
    strategy_type: str = ""
    """It is CME's SecuritySubType, such as SP or BF."""
    legs: tuple[DefinedLeg, ...] = ()
    is_implied: bool | None = None
    time_ns: int | None = None
    """It is when the definition was sent."""
    is_point_value_assumed: bool = False

    def is_older_than(self, other: "Definition | None") -> bool:
        return other is not None and (self.time_ns or 0) < (other.time_ns or 0)
