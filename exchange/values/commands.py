"""What can be asked of the market. Stored by position, so a new field goes last and has a default.

A command names what it acts on, and carries none of the market's state, which could be stale by the
time that it runs.

Commands are final, so that the order path can tell them apart with `type(...) is`: for structs,
that is several times quicker than `isinstance`.
"""

from typing import final

from msgspec import Struct

from exchange.values.instructions import Instructions
from exchange.values.orders import NO_INSTRUCTIONS, Order, Side, TimeInForce
from exchange.values.phases import Phase
from exchange.values.recorded import Step


class _Command(Struct, array_like=True, gc=False, tag=True):
    time_ns: int


@final
class PlaceOrder(_Command):
    owner: str
    order_id: int
    client_id: str
    symbol: str
    side: Side
    quantity: int
    price: int | None
    time_in_force: TimeInForce = TimeInForce.DAY
    account: str = ""
    reply_to: str = ""
    instructions: Instructions = NO_INSTRUCTIONS


class OrderRequest(_Command):
    """A request about a live order. If `side` or `previous_client_id` is given, it must be the order's."""

    owner: str
    order_id: int
    client_id: str
    previous_client_id: str | None
    side: Side | None


@final
class CancelOrder(OrderRequest, omit_defaults=True):
    reply_to: str = ""
    echo: dict[str, str] | None = None


@final
class ReplaceOrder(OrderRequest):
    """`quantity` is the new total, filled lots included. A None after `price` keeps what the order has."""

    quantity: int
    price: int | None
    time_in_force: TimeInForce | None = None
    account: str | None = None
    instructions: Instructions = NO_INSTRUCTIONS
    reply_to: str = ""
    ends_post_only: bool = False


@final
class NoteRefusal(_Command):
    """A request about an order was refused before it came to the market. It changes no order."""

    owner: str
    order_id: int
    client_id: str


@final
class CancelAll(_Command):
    """Pull an owner's orders, in some contracts or on one side if those are given."""

    owner: str
    reason: str
    symbol: str | None = None
    side: Side | None = None
    client_id: str = ""
    symbols: frozenset[str] | None = None

    def covers(self, order: Order) -> bool:
        is_among = self.symbols is None or order.symbol in self.symbols
        return is_among and self.symbol in (None, order.symbol) and self.side in (None, order.side)


@final
class SetPhase(_Command):
    """The contracts change together, so that a strip opens as one."""

    owner: str
    symbols: list[str]
    phase: Phase
    by_schedule: bool = False


@final
class PassTime(_Command):
    """Lets orders expire when nothing else is happening."""

    owner: str = ""


@final
class BustTrade(_Command):
    """Undo a trade, and if it is implied, the rest of its route's. One that is busted already is left alone."""

    owner: str
    trade_id: int


@final
class PlayRecorded(_Command):
    """One event of a real exchange, in one contract."""

    owner: str
    symbol: str
    last_order_id: int
    """The contract's, once the steps have had the IDs that they need."""
    steps: list[Step]
    phase: Phase | None = None


Command = (
    PlaceOrder
    | CancelOrder
    | ReplaceOrder
    | CancelAll
    | SetPhase
    | PassTime
    | BustTrade
    | PlayRecorded
    | NoteRefusal
)
