"""These functions give the prices at which a strategy's legs trade.

Each leg's price is on its own tick, and together they add up exactly to the strategy's.
"""

from exchange.book.book import Book
from exchange.book.group import BookGroup
from exchange.book.implied import Relation


def when_orders_meet(group: BookGroup, book: Book, price: int) -> tuple[int, ...]:
    """For a trade between two of the book's own orders. Empty if it is an outright."""
    contract = book.contract
    if contract.legs is None or contract.formula is None:
        return ()
    legs = [group.book(leg) for leg in contract.legs]
    far_is_anchor = (
        len(legs) == 2 and group.is_globex(book, since=2) and legs[1].last_trade_ns > legs[0].last_trade_ns
    )
    return contract.formula.split(price, [leg.mark() or 0 for leg in legs], 0 if far_is_anchor else -1)


def along_route(group: BookGroup, relation: Relation, traded_at: dict[Book, int]) -> dict[str, int]:
    """Each leg's price by its symbol, from the prices at which the strategy's parts trade.

    A calendar follows from a leg that an earlier part has priced. Without one, it is split as if its own orders had met.
    """
    prices: dict[str, int] = {}
    for part in relation.parts:
        legs, formula, price = part.contract.legs, part.contract.formula, traded_at[part]
        if legs is None or formula is None:
            prices[part.contract.symbol] = price
            continue
        if legs[0] in prices or legs[1] in prices:
            split = formula.split(price, [prices.get(leg, 0) for leg in legs], 1 if legs[0] in prices else 0)
        else:
            split = when_orders_meet(group, part, price)
        prices.update(zip(legs, split, strict=True))
    return prices
