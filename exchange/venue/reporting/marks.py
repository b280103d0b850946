"""A mark is the price, in ticks, at which a position is valued. Its holder's own orders cannot set these ones."""

from fractions import Fraction
from itertools import islice
from typing import Final

from exchange.book.book import Book
from exchange.model.orders import BUY, SELL, Side
from exchange.venue.market import Market

MATCHES_SEARCHED: Final = 50
MARK_STEPS_PER_TICK: Final = 100


def from_fair_value(value: float) -> Fraction:
    return Fraction(round(value * MARK_STEPS_PER_TICK), MARK_STEPS_PER_TICK)


def best_of_others(book: Book, side: Side, owners: set[str]) -> int | None:
    for level in book.ladders[side]:
        for order in level:
            if order.owner not in owners:
                return level.price
    return None


def between_quotes(bid: int | None, offer: int | None, otherwise: Fraction | None) -> Fraction | None:
    """Return the mid. If a side is empty, return `otherwise`, but never below the bid or above the offer."""
    if bid is not None and offer is not None:
        return Fraction(bid + offer, 2)
    if bid is not None:
        return Fraction(bid) if otherwise is None else max(otherwise, Fraction(bid))
    if offer is not None:
        return Fraction(offer) if otherwise is None else min(otherwise, Fraction(offer))
    return otherwise


def mark_by_others(market: Market, symbol: str, owner: str) -> Fraction | None:
    """The mark comes from the others' quotes, their latest trade among themselves, or the reference price."""
    book = market.book(symbol)
    bid, offer = best_of_others(book, BUY, {owner}), best_of_others(book, SELL, {owner})
    if bid is not None and offer is not None:
        return between_quotes(bid, offer, None)
    price, with_others = book.contract.reference_price, None
    for match in islice(market.ledger.tape.latest([book.contract.number]), MATCHES_SEARCHED):
        owners = {order.owner for trade in match.trades for order in (trade.taker, trade.maker) if order}
        if owner not in owners:
            price = match.price
            break
        if with_others is None and len(owners) > 1:
            with_others = match.price
    price = with_others if price is None else price
    return between_quotes(bid, offer, None if price is None else Fraction(price))
