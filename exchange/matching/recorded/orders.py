"""Real orders come, change and go as the feed says, and no rule of admission applies to them."""

from exchange.book.book import Book
from exchange.book.group import BookGroup
from exchange.model.events import Event, OrderAccepted, OrderCancelled, OrderReplaced
from exchange.model.orders import GTC, IOC, NO_INSTRUCTIONS, Order, Side, TimeInForce
from exchange.model.recorded import RECORDED, Add


def join(group: BookGroup, book: Book, step: Add, events: list[Event]) -> None:
    order, now_ns = group.order(RECORDED, step.order_id), group.clock.now_ns
    if order is None:
        order = _real_order(book, step.order_id, step.side, step.price, step.lots, GTC)
        order.queued_ns = step.since_ns or now_ns
        events.append(OrderAccepted(order.copy(), ""))
    else:
        previous = order.copy()
        group.withdraw(order)
        order.price, order.open, order.queued_ns = step.price, step.lots, step.since_ns or now_ns
        order.quantity = order.filled + order.open
        events.append(OrderReplaced(order.revised(now_ns), previous))
    group.rest(order)
    ladder = book.ladders[order.side]
    if not step.may_lead:
        ladder.end_priority_of(order)
    if step.since_ns and (level := ladder.at(step.price)) is not None:
        ladder.end_priority_of(level.oldest())
        level.move_last_to_front()


def reduce_order(group: BookGroup, book: Book, order: Order, lots: int, events: list[Event]) -> None:
    """To that many lots."""
    if lots <= 0:
        group.withdraw(order)
        events.append(OrderCancelled(order.ended(group.clock.now_ns), order.cl_ord_id))
    elif lots < order.open:
        previous = order.copy()
        resize(book, order, lots)
        events.append(OrderReplaced(order.revised(group.clock.now_ns), previous))


def resize(book: Book, order: Order, lots: int) -> None:
    """In its place, to one lot or more. The caller reports it."""
    order.quantity += lots - order.open
    book.ladders[order.side].resize(order, lots)


def synthetic_ioc(book: Book, order_id: int, side: Side, price: int, lots: int, events: list[Event]) -> Order:
    """One that trades, and never rests."""
    order = _real_order(book, order_id, side, price, lots, IOC)
    events.append(OrderAccepted(order.copy(), ""))
    return order


def _real_order(book: Book, order_id: int, side: Side, price: int, lots: int, kind: TimeInForce) -> Order:
    return Order(
        order_id=order_id,
        owner=RECORDED,
        cl_ord_id="",
        symbol=book.contract.symbol,
        side=side,
        quantity=lots,
        price=price,
        time_in_force=kind,
        account="",
        reply_to="",
        instructions=NO_INSTRUCTIONS,
        time_ns=book.clock.now_ns,
    )
