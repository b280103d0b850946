"""Estimates what an order would get if it joined the book now. The engine itself answers, on a copy of the group."""

from dataclasses import dataclass, field
from typing import Final

from exchange.book.group import BookGroup
from exchange.book.work import LOOKS_PER_COPY, LOOKS_PER_TRADE
from exchange.engine import apply, preview
from exchange.limits import MAX_LOTS
from exchange.matching.execution import enter
from exchange.matching.matching import available, touch_for
from exchange.model.commands import PlaceOrder
from exchange.model.events import Event, OrderRejected, changed_orders
from exchange.model.orders import IOC, NO_INSTRUCTIONS, Order, opposite
from exchange.model.phases import OPEN
from exchange.model.trades import Matched

USUAL_SIZE_COUNT: Final = 8
MAX_ORDERS: Final = 5000
"""Within reach of the largest incoming order."""
MAX_LOOKS: Final = 400_000
"""It bounds all the sizes together, with copies and trades counted as the work limit counts them."""

_TOO_CROWDED: Final = f"More than {MAX_ORDERS:,} resting orders are within reach, which is too many to try"
_NOBODY: Final = ""
"""No participant has this name, so self-trade prevention leaves the incoming order alone."""


@dataclass
class FillEstimate:
    """It says how a resting order would fare against the next order from the other side."""

    ahead: int | None
    """Lots at better prices, implied and hidden ones too. None if they are too many to count."""
    priority: bool = False
    shares: dict[int, int] = field(default_factory=dict)
    """Its lots, by the incoming order's size."""
    reason: str | None = None
    """Why some sizes are left out."""


def usual_sizes(*, ahead: int, at_price: int, most: int = MAX_LOTS) -> list[int]:
    """Incoming sizes that reach into a price by round numbers of lots, and last the one that clears it."""
    round_numbers = [digit * 10**power for power in range(len(str(at_price))) for digit in (1, 2, 5)]
    reaches = [lots for lots in round_numbers if lots < at_price] + [at_price]
    return sorted({min(ahead + lots, most) for lots in reaches})[-USUAL_SIZE_COUNT:]


def estimate_fill(
    group: BookGroup, new: PlaceOrder, arrival: list[Event], sizes: list[int] | None = None
) -> FillEstimate | None:
    """`arrival` is the order's own preview. There is no prospect unless it would rest in an open book."""
    copies, book = _copies_of(new.order_id, arrival), group.books[new.symbol]
    rested = copies[-1]
    if not rested.open or rested.waiting or rested.price is None or book.phase is not OPEN:
        return None
    taker = rested.copy()
    taker.owner, taker.side = _NOBODY, opposite(new.side)
    ahead, within = (
        _lots_within(group, taker, rested.price + new.side),
        _lots_within(group, taker, rested.price),
    )
    if ahead is None or within is None:
        return FillEstimate(ahead=None, reason=_TOO_CROWDED)
    found = FillEstimate(ahead=ahead)
    if not sizes:
        protections = book.contract.protections
        sizes = usual_sizes(
            ahead=ahead,
            at_price=max(within - ahead, 0) + rested.open,
            most=(protections.largest_order if protections else None) or MAX_LOTS,
        )
    taker.set_open(max(sizes) + rested.filled)  # What it took on arrival may have been in the taker's way.
    if _is_crowded(group, taker):
        found.reason = _TOO_CROWDED
        return found
    scratch = _copy_for_both(group, [copies[0], taker])
    apply(scratch, new)
    if (order := scratch.order(new.owner, new.order_id)) is None:
        return None
    found.priority = scratch.books[new.symbol].ladders[new.side].has_priority(order)
    _try_sizes(scratch, order, sorted(set(sizes)), found)
    return found


def _lots_within(group: BookGroup, taker: Order, limit: int) -> int | None:
    """Find what an order of unlimited size could take. Where routes can share a level, only trying it out can tell."""
    if group.has_only_calendar_routes(taker.symbol):
        return available(group, taker, limit, MAX_LOTS)
    endless = taker.copy()
    endless.price, endless.time_in_force, endless.instructions = limit, IOC, NO_INSTRUCTIONS
    endless.set_open(MAX_LOTS)
    if _is_crowded(group, endless):
        return None
    scratch = group.copy_for(endless)
    scratch.work.begin()
    enter(scratch, endless, [])
    return None if touch_for(scratch, endless, limit) else endless.filled - taker.filled


def _try_sizes(scratch: BookGroup, order: Order, sizes: list[int], found: FillEstimate) -> None:
    looks, looks_to_copy = 0, LOOKS_PER_COPY * len(list(scratch.live_orders()))
    for size in sizes:
        if looks > MAX_LOOKS:
            found.reason = f"Sizes from {size:,} are left out, since they are too much work to try at once"
            return
        incoming = PlaceOrder(
            time_ns=scratch.clock.now_ns,
            owner=_NOBODY,
            order_id=order.id + 1,
            cl_ord_id="",
            symbol=order.symbol,
            side=opposite(order.side),
            quantity=size,
            price=order.price,
            time_in_force=IOC,
        )
        events = preview(scratch, incoming)
        if isinstance(first := events[0], OrderRejected):
            found.reason = f"An incoming order of {size:,} would be rejected. {first.rejection.text}"
            return
        found.shares[size] = [order, *_copies_of(order.id, events)][-1].filled - order.filled
        looks += looks_to_copy + sum(_looks_in(event) for event in events if isinstance(event, Matched))


def _copies_of(order_id: int, events: list[Event]) -> list[Order]:
    return [order for event in events for order in changed_orders(event) if order.id == order_id]


def _looks_in(match: Matched) -> int:
    weighed = [level.excerpt.count if level.excerpt else len(level.sizes) for level in match.levels]
    return LOOKS_PER_TRADE * len(match.trades) + sum(weighed)


def _is_crowded(group: BookGroup, taker: Order) -> bool:
    """Counted by levels, so that finding out costs far less than copying would."""
    side, count = opposite(taker.side), 0
    routed = [ladder for route in group.routes[taker.symbol] for ladder in route.ladders(side)]
    for ladder in {group.books[taker.symbol].ladders[side], *routed}:
        lots = taker.open * (2 if group.butterflies_on else 1)
        for level in ladder:
            count, lots = count + level.count, lots - level.volume - level.hidden
            if count > MAX_ORDERS:
                return True
            if lots <= 0:
                break
    return False


def _copy_for_both(group: BookGroup, incoming: list[Order]) -> BookGroup:
    """Copy as much of the group as either of the incoming orders could reach."""
    parts = [group.copy_for(order) for order in incoming]
    states = {symbol: state for part in parts for symbol, state in part.states().items()}
    orders = {order.id: order for part in parts for order in part.live_orders()}
    scratch = BookGroup([book.contract for symbol, book in group.books.items() if symbol in states])
    scratch.restore(states, [order.copy() for order in orders.values()])
    scratch.work, scratch.trades_per_lot = group.work.copy(), group.trades_per_lot
    return scratch
