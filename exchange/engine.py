"""Runs commands on one group of linked contracts. The same commands give the same events."""

from msgspec.structs import replace

from exchange.book.group import Floor
from exchange.matching.admission import check_order, splitting
from exchange.matching.amendments import amend, merged_echo
from exchange.matching.busts import Past, bust
from exchange.matching.crossing import uncross_butterflies
from exchange.matching.execution import enter, run_stops
from exchange.matching.market_protection import protect
from exchange.matching.recorded.play import play
from exchange.matching.trading_day import change_phase
from exchange.model.commands import (
    BustTrade,
    CancelAll,
    CancelOrder,
    Command,
    OrderRequest,
    PlaceOrder,
    PlayRecorded,
    ReplaceOrder,
    SetPhase,
)
from exchange.model.events import Event, OrderAccepted, OrderCancelled, OrderRejected, RequestRefused
from exchange.model.orders import NO_INSTRUCTIONS, Ending, Order
from exchange.model.rejections import Rejection, RejectReason


def apply(floor: Floor, command: Command, past: Past | None = None) -> list[Event]:
    """Only a bust needs the `past`."""
    floor.stamps.tick(command.time_ns)
    floor.work.begin()
    expired = None if floor.next_expiry_ns is None else _expire(floor)
    if type(command) is PlaceOrder:
        events = _place(floor, command)
    elif type(command) is CancelOrder or type(command) is ReplaceOrder:
        events = _change(floor, command)
    elif type(command) is PlayRecorded:
        events = play(floor, command)
    elif type(command) is BustTrade:
        assert past is not None
        return (expired or []) + bust(floor, command.trade_id, past, expired or [])
    else:
        events = _run(floor, command)
    if floor.butterflies_on:
        uncross_butterflies(floor, events)
    if len(events) > 1 and floor.stops_waiting:
        run_stops(floor, events)
    return expired + events if expired else events


def preview(floor: Floor, new: PlaceOrder) -> list[Event]:
    """What an order would do, tried out on a copy. Any stops that it would set off are left out."""
    floor.work.begin()
    order = _order_for(new, max(new.time_ns, floor.stamps.now_ns))
    scratch = floor.copy_for(order)
    scratch.stamps.tick(new.time_ns)
    if check_order(floor, order):
        return _place(floor, new)
    events = _place(scratch, new)
    uncross_butterflies(scratch, events)
    return events


def _expire(floor: Floor) -> list[Event]:
    events = floor.expire_due()
    if events and floor.butterflies_on:
        uncross_butterflies(floor, events)
        run_stops(floor, events)
    return events


def _run(floor: Floor, command: Command) -> list[Event]:
    if type(command) is CancelAll:
        orders = sorted(floor.live_orders(command.owner), key=lambda order: order.id)
        on_request = bool(command.client_id)
        return [floor.cancel(o, command.reason, on_request=on_request) for o in orders if command.covers(o)]
    if type(command) is SetPhase:
        return change_phase(floor, command.symbols, command.phase, command.by_schedule)
    return []


def _change(floor: Floor, command: CancelOrder | ReplaceOrder) -> list[Event]:
    order = floor.order(command.owner, command.order_id)
    if order is None:
        return [RequestRefused(command, Rejection(RejectReason.NOT_LIVE, "The order is not live"))]
    if found := _mismatch(command, order):
        return [RequestRefused(command, found, order.copy())]
    if type(command) is CancelOrder:
        previous_client_id, order.client_id = order.client_id, command.client_id
        floor.withdraw(order)
        if command.echo is not None:
            order.instructions = replace(
                order.instructions, echo=merged_echo(order.instructions, command.echo)
            )
        return [OrderCancelled(order.ended(floor.stamps.now_ns), previous_client_id)]
    return amend(floor, order, command)


def _place(floor: Floor, new: PlaceOrder) -> list[Event]:
    order = _order_for(new, floor.stamps.now_ns)
    book, found = floor.book(order.symbol), check_order(floor, order)
    if found is None and order.price is None:
        found = protect(floor, order)
    if found:
        order.open, order.ending = 0, Ending.REJECTED
        return [OrderRejected(order, found)]
    order.set_open(order.quantity)
    events: list[Event] = [
        OrderAccepted(order.copy(), splitting(book, order) if book.contract.protections else "")
    ]
    enter(floor, order, events)
    return events


def _order_for(new: PlaceOrder, now_ns: int) -> Order:
    terms = new.instructions
    order = Order(
        order_id=new.order_id,
        owner=new.owner,
        client_id=new.client_id,
        symbol=new.symbol,
        side=new.side,
        quantity=new.quantity,
        price=new.price,
        time_in_force=new.time_in_force,
        account=new.account,
        reply_to=new.reply_to,
        instructions=terms,
        time_ns=now_ns,
    )
    order.waiting = terms is not NO_INSTRUCTIONS and terms.stop_price is not None
    return order


def _mismatch(request: OrderRequest, order: Order) -> Rejection | None:
    previous_id, side = request.previous_client_id, request.side
    if previous_id is not None and previous_id != order.client_id:
        return Rejection(RejectReason.SUPERSEDED, f"The order's latest ClOrdID is '{order.client_id}'")
    return (
        None
        if side is None or side is order.side
        else Rejection(RejectReason.WRONG_SIDE, "The side is not the order's, and cannot be changed")
    )
