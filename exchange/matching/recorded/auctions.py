"""A real auction keeps its price and its volume. Simulated orders take their turns in it, by price and then time."""

from exchange.book.book import Book
from exchange.book.group import BookGroup
from exchange.matching.auction import in_turn, record_queue
from exchange.matching.leg_prices import when_orders_meet
from exchange.matching.matching import Match
from exchange.matching.recorded.orders import reduce_order, resize, synthetic_ioc
from exchange.model.events import Event
from exchange.model.orders import BUY, SELL, Order, Side
from exchange.model.phases import Phase
from exchange.model.recorded import RECORDED, RealCross


def cross(group: BookGroup, book: Book, step: RealCross, events: list[Event]) -> None:
    unpaid = dict(step.fills)
    buys, sells = _shares(book, BUY, step, events), _shares(book, SELL, step, events)
    if buys and sells:
        match = Match(group, buys[0][0], step.price, is_resting=True)
        match.event.auction = True
        for shares in (buys, sells):
            record_queue(match.event, [order for order, _ in shares], [lots for _, lots in shares], step.lots)
            for order, lots in shares:
                if order.id in unpaid:
                    resize(book, order, max(order.open - unpaid.pop(order.id), 0) + lots)
        _pair_off(match, book, buys[::-1], sells[::-1], when_orders_meet(group, book, step.price))
        events.append(match.event)
    for order_id, really in unpaid.items():
        if (left_out := group.order(RECORDED, order_id)) is not None:
            reduce_order(group, book, left_out, left_out.open - really, events)


def _shares(book: Book, side: Side, step: RealCross, events: list[Event]) -> list[tuple[Order, int]]:
    """A simulated order gets what the orders ahead leave. Real orders keep their fills, less that, taken from the last."""
    queue = in_turn(book.ladders[side], step.price)
    has_simulated = step.is_auction and book.phase not in (Phase.HALTED, Phase.CLOSED)
    unseen = max(step.lots - sum([min(step.fills.get(order.id, 0), order.open) for order in queue]), 0)
    simulated: dict[int, int] = {}
    ahead = 0
    for order in queue:
        left = step.lots - ahead - (unseen if order.price == step.price else 0)
        if has_simulated and order.owner != RECORDED and left > 0:
            simulated[order.id] = min(order.open, left)
        ahead += order.open
    room = step.lots - sum(simulated.values())
    unseen = min(unseen, room)
    room -= unseen
    shares = []
    for order in queue:
        lots = min(step.fills.get(order.id, 0), order.open, room)
        room -= lots
        if lots or order.id in simulated:
            shares.append((order, lots or simulated[order.id]))
    if unseen:
        order_id = step.order_id + (side is SELL)
        shares.append((synthetic_ioc(book, order_id, side, step.price, unseen, events), unseen))
    return shares


def _pair_off(
    match: Match,
    book: Book,
    buys: list[tuple[Order, int]],
    sells: list[tuple[Order, int]],
    legs: tuple[int, ...],
) -> None:
    """Each list has its first last."""
    while buys and sells:
        (buyer, wanted), (seller, offered) = buys.pop(), sells.pop()
        lots = min(wanted, offered)
        match.trade(book=book, price=match.event.price, lots=lots, taker=buyer, maker=seller, leg_prices=legs)
        if wanted > lots:
            buys.append((buyer, wanted - lots))
        if offered > lots:
            sells.append((seller, offered - lots))
