"""These are the rows that a run reports."""

from fractions import Fraction
from typing import NotRequired

from typing_extensions import TypedDict

from exchange.clearing.money import Money
from exchange.replay.recorded.playing.divergence import Divergence


class FillRow(TypedDict):
    time: str
    symbol: str
    side: str
    price: str
    quantity: int
    """It is negative for a bust."""
    passive: bool
    session: str
    order_id: int
    client_order_id: str


class RunPosition(TypedDict):
    symbol: str
    position: int
    mark: str | None
    profit_points: str | None
    profit_money: NotRequired[Money | None]


class RunFigures(TypedDict):
    orders: int
    fills: int
    bought: int
    sold: int
    self_traded: int
    profit_points: str | None
    positions: list[RunPosition]
    passive_share: float | None
    fill_rate: float | None
    time_to_fill_s: float | None
    slippage_ticks: float | None
    markout_ticks: dict[str, float | None]
    digest: str
    profit_money: NotRequired[Money | None]
    bent_history: NotRequired[Divergence]


class Trace(TypedDict):
    """Each list has a point for every `step_s` from the start, and a last one at `end_s`."""

    step_s: float
    end_s: float
    profit_points: list[float | None]
    position: list[int]
    """It is long lots less short lots, over all contracts."""
    gross_position: NotRequired[list[int]]
    """It is long lots plus short lots, and is there only if the algorithm ever held both at one of these points."""


def ratio(amount: Fraction | int, count: int) -> float | None:
    return float(round(Fraction(amount, count), 6)) if count else None
