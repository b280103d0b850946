"""Self-trade prevention: which of its owner's own orders stand in an incoming order's way."""

from itertools import takewhile
from typing import Final

from exchange.books.book import Book
from exchange.books.level import Level
from exchange.books.work import Work
from exchange.rules.matching import Touch
from exchange.values.orders import Order

SELF_TRADE: Final = "self-trade prevention: it would have traded with its owner's own order"


def conflicts(book: Book, order: Order, touch: Touch, work: Work) -> tuple[list[Order], int]:
    """The owner's orders at the touch, implied routes included, and the lots that may trade before any is met.

    Only FIFO can serve some orders and not others. Under pro rata, one's own order anywhere in a
    level is a conflict before any of it is shared.
    """
    own = _own(book, touch.level, order.owner, order.open, work) if touch.level else []
    routed = {
        each: None
        for implied in touch.implied
        for source, level in implied.levels
        for each in _own(source.book, level, order.owner, order.open * source.ratio, work)
    }
    if not (own or routed) or not touch.level or not book.contract.policy.by_time_alone:
        return [*own, *routed], 0
    ahead = takewhile(lambda each: each.owner != order.owner, touch.level.front(order.open, 0))
    return own[:1], min(sum(each.shown for each in ahead), order.open)


def _own(book: Book, level: Level, owner: str, lots: int, work: Work) -> list[Order]:
    within_reach = level.front(lots, 0) if book.contract.policy.by_time_alone else list(level)
    work.looks += len(within_reach)
    return [each for each in within_reach if each.owner == owner]
