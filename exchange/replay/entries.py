"""What a reader makes of a file, and the count of what had no effect."""

from collections.abc import Callable
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from exchange.model.commands import PlaceOrder, ReplaceOrder
from exchange.venue.order_service import Request

Complain = Callable[[str, str, bool], None]
"""Takes where a problem is, what it is, and whether reading could go on after it. It raises unless reading should."""


class Entry(Struct, gc=False):
    """One order or request of a file."""

    command: Request
    where: str
    symbol: str | None = None
    """The contract that a cancel or replace says its order is in, if it says."""
    day: int | None = None
    """For a FIX message, its day in UTC, for which a ClOrdID is taken. A CSV row has None."""
    by_order_id: bool = False
    """It gave an OrderID, so any ClOrdID that the order has had will do, and not only the latest."""
    is_possible_resend: bool = False
    was_refused: bool = False
    """The log shows that the venue refused it."""


class SkipReason(StrEnum):
    """Why an entry was not played."""

    INVALID = "not valid"
    BETWEEN_TICKS = "the exact prices of trades between two ticks, which are played at the next tick"
    CROSS_TOTALS = "LOBSTER's cross trades, which only sum up other rows"
    OFF_BOOK = "block trades and others that were agreed away from the book"
    REPEATED = "repeats of earlier ones"
    LOST = "never received by the venue, as the log shows"
    REFUSED_IN_LOG = "refused by the venue, as the log shows"
    REFUSED = "refused by this venue's rules"
    NO_SUCH_ORDER = "cancels or replaces that match no order"
    AMBIGUOUS = "cancels or replaces that need a symbol to say which order they mean"
    TOO_LATE = "cancels or replaces of orders that had ended"
    NOT_ORDERS = "records of the best price or of whole levels, which are not orders"


class SkippedRecords:
    def __init__(self, on_first: Callable[[SkipReason, str], None] = lambda kind, where: None) -> None:
        self.counts: dict[SkipReason, int] = {}
        self._first: dict[SkipReason, str] = {}
        self._on_first = on_first

    def add(self, kind: SkipReason, where: str) -> None:
        self.counts[kind] = self.counts.get(kind, 0) + 1
        if kind not in self._first:
            self._first[kind] = where
            self._on_first(kind, where)

    def lines(self) -> list[str]:
        return [
            f"left out, {kind}: {count:,} (the first is {self._first[kind]})"
            for kind, count in self.counts.items()
        ]


def shift_expiry(command: Request, by_ns: int) -> None:
    """In a flow, an expiry time counts from 0 like any other."""
    if isinstance(command, PlaceOrder | ReplaceOrder) and command.instructions.expire_ns is not None:
        command.instructions = replace(command.instructions, expire_ns=command.instructions.expire_ns + by_ns)
