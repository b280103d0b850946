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
class BusyHours:
    """In UTC. If they end before they start, they run over midnight."""

    start: time
    end: time


@dataclass(frozen=True)
class Reactive:
    product: str
    size: Annotated[float, Interval(ge=0.1, le=10_000)] = 30.0
    orders_per_minute: Annotated[float, Interval(ge=0.1, le=6000)] = 45.0
    volatility: Annotated[float, Interval(ge=0, le=100)] = 0.4
    strategies: list[str] = field(default_factory=list)
    news: list[News] = field(default_factory=list)
    relative_volatility: list[Annotated[float, Interval(ge=0.01, le=1000)]] = field(default_factory=list)
    relative_activity: list[Annotated[float, Interval(ge=0.01, le=1000)]] = field(default_factory=list)
    busy_hours: BusyHours | None = None
    size_skew: Annotated[float, Interval(ge=0, le=2)] = 1.0
    relative_size: list[Annotated[float, Interval(ge=0.01, le=1000)]] = field(default_factory=list)
    depth: list[Annotated[int, Interval(ge=1, le=1_000_000)]] = field(default_factory=list)
    spread: list[Annotated[float, Interval(ge=1, le=1000)]] = field(default_factory=list)
    renewals_per_minute: list[Annotated[float, Interval(ge=0.01, le=6000)]] = field(default_factory=list)


@dataclass(frozen=True)
class MakerStyle:
    name: str
    delay_ms: float
    """About how long it takes to place the quotes that it lacks. A cancel takes no time."""


MONTH_MAKERS: Final = (
    MakerStyle("MAKER-FAST", delay_ms=1.0),
    MakerStyle("MAKER-BANK", delay_ms=200.0),
    MakerStyle("MAKER-WHALE", delay_ms=2000.0),
)
CURVE_MAKER: Final = MakerStyle("MAKER-CURVE", delay_ms=50.0)
INFORMED: Final = "INFORMED"
UNINFORMED: Final = "UNINFORMED"
MAKER_NAMES: Final = tuple([maker.name for maker in (*MONTH_MAKERS, CURVE_MAKER)])
NAMES: Final = (*MAKER_NAMES, INFORMED, UNINFORMED)
