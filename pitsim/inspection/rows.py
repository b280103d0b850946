"""These are the answers of the inspector's routes. Prices are decimal text, and profits are in the run's `unit`."""

from typing import Literal

from typing_extensions import TypedDict

from gateway.http.books import BookRow, ContractRow


class RunListing(TypedDict):
    run: int
    name: str
    status: str
    error: str | None
    profit: str
    fills: int


class StudyListing(TypedDict):
    heading: str
    notes: list[str]
    """They are the backtest's warnings about its data, such as that its fills are estimates."""
    first_run: int | None
    runs: list[RunListing]


class CurvePoint(TypedDict):
    """`position` is long lots less short lots over all outrights, and `gross` is their sum."""

    time: str
    event: int
    profit: float | None
    position: int
    gross: int


class FillRow(TypedDict):
    """It is a row of fills.csv, and then what the fill came to. A bust is a second row, with a negative quantity."""

    time: str
    symbol: str
    side: str
    price: str
    quantity: int
    passive: bool
    session: str
    order_id: int
    client_order_id: str
    fill_id: int
    counterparty: str
    mark: str | None
    self_trade: bool
    fee: str | None
    currency: str | None
    match_id: int
    arrival_mid: str | None
    mark_1s: str | None
    mark_10s: str | None
    mark_60s: str | None
    event: int
    busted: bool
    profit: float | None
    """It is at the run's last marks, so the fills' profits add up to the run's."""
    markout_ticks: float | None
    run_profit: float | None
    position: int


class NotableFills(TypedDict):
    gains: list[FillRow]
    losses: list[FillRow]
    markouts: list[FillRow]


class RunOverview(TypedDict):
    """The events are numbered from 0, which is the start, to `events` - 1. A profit in a currency is net of fees."""

    start: str
    end: str
    events: int
    participants: list[str]
    symbols: list[str]
    """They were traded, and the busiest is first."""
    unit: str
    curve: list[CurvePoint]
    fills: int
    marks: list[FillRow]
    notable: NotableFills


class KnownQueuedOrder(TypedDict):
    """Market data names nobody, so `participant` is empty unless a report has said that the order is the algorithm's."""

    order_id: int
    participant: str
    client_order_id: str
    quantity: int
    place: int
    lots_ahead: int
    priority: bool


class KnownLevel(TypedDict):
    price: str
    quantity: int
    orders: int
    implied: int
    queue: list[KnownQueuedOrder]
    """It is empty unless the subscription was order by order."""


class KnownBook(TypedDict):
    """It has those keys of a `BookRow` that market data tells of. A `depth` of 0 is the whole book."""

    symbol: str
    tick_size: str
    depth: int
    by_order: bool
    bid: str | None
    offer: str | None
    last_price: str | None
    last_quantity: int
    bids: list[KnownLevel]
    offers: list[KnownLevel]


class Known(TypedDict):
    """`time` is when the book's latest message was delivered."""

    time: str
    book: KnownBook


class LiveOrder(TypedDict):
    """A stop that is waiting has no place."""

    order_id: int
    client_order_id: str
    symbol: str
    side: str
    price: str | None
    open: int
    place: int | None
    orders: int
    lots_ahead: int | None
    priority: bool


class KnownOrderRow(TypedDict):
    """`status` is new, partially_filled, pending_new, pending_cancel or pending_replace."""

    client_order_id: str
    symbol: str
    side: str
    price: str | None
    open: int
    status: str


class InFlightRow(TypedDict):
    direction: Literal["to_exchange", "to_algorithm"]
    session: str
    sent: str
    due: str
    name: str
    text: str


class Moment(TypedDict):
    """It is the state just after an event. `fills` are those of this event and of the next."""

    event: int
    time: str
    what: str
    next: str | None
    next_time: str | None
    contracts: list[ContractRow]
    book: BookRow
    known: Known | None
    orders: list[LiveOrder]
    known_orders: list[KnownOrderRow]
    positions: dict[str, int]
    known_positions: dict[str, int]
    in_flight: list[InFlightRow]
    in_flight_more: int
    fills: list[FillRow]
