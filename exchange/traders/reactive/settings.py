"""What a venue says of its reactive traders, and the cast that every product has."""

from dataclasses import dataclass, field
from datetime import time
from typing import Annotated, Final

from annotated_types import Interval


@dataclass(frozen=True)
class News:
    """Every day at that time in UTC, the curve jumps by a surprise whose standard deviation is `ticks`."""

    at: time
    ticks: Annotated[float, Interval(gt=0, le=100)] = 2.0


@dataclass(frozen=True)
class Reactive:
    product: str
    size: Annotated[int, Interval(ge=1, le=10_000)] = 30
    orders_per_minute: Annotated[float, Interval(ge=0.1, le=6000)] = 45.0
    volatility: Annotated[float, Interval(ge=0, le=10)] = 0.4
    strategies: list[str] = field(default_factory=list)
    news: list[News] = field(default_factory=list)


@dataclass(frozen=True)
class MakerStyle:
    name: str
    latency_ms: float
    """From an event in the market to the arrival of its answer."""
    largest_quote: int
    """In median orders."""
    patience_s: float
    months: int
    quotes_strategies: bool = False


EVERY_MONTH: Final = 1000
MAKERS: Final = (
    MakerStyle("MAKER-FAST", latency_ms=1.0, largest_quote=30, patience_s=20.0, months=4),
    MakerStyle("MAKER-BANK", latency_ms=20.0, largest_quote=60, patience_s=40.0, months=4),
    MakerStyle(
        "MAKER-CURVE", 50.0, largest_quote=40, patience_s=60.0, months=EVERY_MONTH, quotes_strategies=True
    ),
    MakerStyle("MAKER-WHALE", latency_ms=150.0, largest_quote=90, patience_s=60.0, months=EVERY_MONTH),
)
INFORMED: Final = "INFORMED"
UNINFORMED: Final = "UNINFORMED"
MAKER_NAMES: Final = tuple([maker.name for maker in MAKERS])
NAMES: Final = (*MAKER_NAMES, INFORMED, UNINFORMED)
