"""Self-trade prevention finds which of its owner's own orders stand in an incoming order's way."""

from itertools import takewhile
from typing import Final

from exchange.book.book import Book
from exchange.book.level import DEEP, Level
from exchange.book.work import WorkCounter
from exchange.matching.matching import Touch
from exchange.model.orders import NO_INSTRUCTIONS, Order
from exchange.model.protections import SelfTrade

SELF_TRADE: Final = "self-trade prevention: it would have traded with its owner's own order"


def prevention_for(book: Book, order: Order) -> SelfTrade | None:
    """What the incoming order asks for, or else its contract's rule. An ID alone cancels the resting order."""
    rule = None if book.contract.protections is None else book.contract.protections.self_trade
    if order.instructions is NO_INSTRUCTIONS or order.instructions.self_match_id is None:
        return rule
    return order.instructions.self_match or rule or SelfTrade.CANCEL_RESTING


def conflicts(book: Book, order: Order, touch: Touch, work: WorkCounter) -> tuple[list[Order], int]:
    """The owner's orders at the touch, implied routes included, and the lots that may trade before any is met.

    Only FIFO can serve some orders and not others. Under pro rata, one's own order anywhere in a
    level is a conflict before any of it is shared.
    """
    own = _own(book, book, touch.level, order, order.open, work) if touch.level else []
    routed = {
        each: None
        for implied in touch.implied
        for source, level in implied.levels
        for each in _own(book, source.book, level, order, order.open * source.ratio, work)
    }
    if not (own or routed) or not touch.level or not book.contract.policy.by_time_alone:
        return [*own, *routed], 0
    ahead = takewhile(lambda each: not own or each is not own[0], touch.level.front(order.open, 0))
    return own[:1], min(sum(each.shown for each in ahead), order.open)


def _own(home: Book, book: Book, level: Level, order: Order, lots: int, work: WorkCounter) -> list[Order]:
    """`home` is the incoming order's book, whose rule says whether having the same owner is enough."""
    by_owner = home.contract.protections is not None and home.contract.protections.self_trade is not None
    by_time_alone = book.contract.policy.by_time_alone
    if level.count > DEEP and not by_time_alone:
        work.looks += level.count
        return level.indexed().belonging_to(
            order.owner if by_owner else None, order.instructions.self_match_id
        )
    within_reach = level.front(lots, 0) if by_time_alone else list(level)
    work.looks += len(within_reach)
    return [
        each
        for each in within_reach
        if (by_owner and each.owner == order.owner) or order.shares_id_with(each)
    ]
