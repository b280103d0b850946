"""The rows of what `pitsim simulate` reports."""

from typing_extensions import TypedDict

from exchange.venue.reporting.positions import ParticipantRow


class ContractSummary(TypedDict):
    symbol: str
    trades: int
    volume: int
    open: str | None
    high: str | None
    low: str | None
    last: str | None
    bid: str | None
    offer: str | None
    resting_orders: int


class ParticipantSummary(ParticipantRow):
    orders: int
    cancels: int
    lots_entered: int
    lots_filled: int
