"""These are the rows that a run reports."""

from fractions import Fraction
from typing import NotRequired

from typing_extensions import TypedDict

from exchange.clearing.money import EXACT, Money
from exchange.replay.recorded.playing.divergence import Divergence


class RunPosition(TypedDict):
    symbol: str
    position: int
    mark: str | None
    profit_points: str | None
    profit_money: NotRequired[Money | None]


class Earnings(TypedDict):
    """Money is there only if a point value is known. The profits in points and in money are before fees."""

    profit_points: str | None
    profit_money: NotRequired[Money | None]
    fees_money: NotRequired[Money | None]
    net_profit_money: NotRequired[Money | None]


class Costs(TypedDict):
    """Ticks are those of each instrument traded, so they compare only within one. Points are for a lot of a leg."""

    slippage_ticks: float | None
    markout_ticks: dict[str, float | None]
    slippage_points: float | None
    markout_points: dict[str, float | None]


class SymbolFigures(Earnings, Costs):
    """These come from the fills in one instrument, so a strategy's lots and profit are under its own symbol."""

    tick_size: str
    fills: int
    bought: int
    sold: int
    volume: int


class ParentFigures(TypedDict):
    wanted: int
    done: int
    shortfall_points: str | None
    shortfall_money: NotRequired[Money | None]
    note: NotRequired[str]
    """This sentence says why the shortfall is None, or that a mark at the start was no mid or fair value."""


class RunFigures(Earnings, Costs):
    orders: int
    fills: int
    bought: int
    sold: int
    self_traded: int
    positions: list[RunPosition]
    passive_share: float | None
    fill_rate: float | None
    time_to_fill_s: float | None
    digest: str
    max_drawdown_points: str | None
    peak_position: int
    by_symbol: dict[str, SymbolFigures]
    break_even_fee_money: NotRequired[Money | None]
    """It is there only if the run paid no fees, and has only the currencies that were traded."""
    leg_lots: NotRequired[dict[str, int]]
    """They are the lots that the break-even fee is spread over, by currency."""
    max_drawdown_money: NotRequired[Money | None]
    point_values: NotRequired[dict[str, Money | None]]
    """Each outright that was traded, or is a leg of the parent, has what a point of it is worth."""
    parent: NotRequired[ParentFigures]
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


def ratio(amount: Fraction | int, count: int, places: int = 6) -> float | None:
    return float(round(Fraction(amount, count), places)) if count else None


def points_text(points: Fraction) -> str:
    """It is exact, since a tick and a mark are both decimals."""
    return f"{EXACT.divide(points.numerator, points.denominator):f}"
