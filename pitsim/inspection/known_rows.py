"""Shows what the algorithm knew, in the form in which the true book and orders are shown."""

from decimal import Decimal

from exchange.model.contracts import Contract
from exchange.text import readable
from exchange.venue.reporting.rows import iso_time
from pitsim.inspection.knowledge import Knowledge, SeenQuote
from pitsim.inspection.rows import Known, KnownBook, KnownLevel, KnownOrderRow, KnownQueuedOrder

OwnOrders = dict[str, tuple[str, str]]
"""Each has its session and its ClOrdID, by OrderID."""


def known_book(knowledge: Knowledge, contract: Contract, depth: int, queue: int) -> Known | None:
    if (seen := knowledge.book(contract.symbol)) is None:
        return None
    own = {
        order.order_id: (readable(name), readable(order.cl_ord_id))
        for name, session in knowledge.sessions.items()
        for order in session.orders.values()
    }
    sides: dict[bool, dict[str, list[SeenQuote]]] = {True: {}, False: {}}
    for quote in seen.quotes.values():
        sides[quote.is_bid].setdefault(quote.price, []).append(quote)
    bids, offers = (
        [_level(side[price], queue, own) for price in sorted(side, key=Decimal, reverse=is_bid)[:depth]]
        for is_bid, side in sides.items()
    )
    last_price, last_quantity = seen.last_trade or (None, 0)
    book = KnownBook(
        symbol=contract.symbol,
        tick_size=str(contract.tick),
        depth=seen.depth,
        by_order=any(quote.order_id for quote in seen.quotes.values()),
        bid=bids[0]["price"] if bids else None,
        offer=offers[0]["price"] if offers else None,
        last_price=last_price,
        last_quantity=last_quantity,
        bids=bids,
        offers=offers,
    )
    return Known(time=iso_time(seen.time_ns), book=book)


def known_orders(knowledge: Knowledge) -> list[KnownOrderRow]:
    return [
        KnownOrderRow(
            client_order_id=readable(order.cl_ord_id),
            symbol=readable(order.symbol),
            side=order.side,
            price=order.price,
            open=order.open,
            status=order.status(),
        )
        for session in knowledge.sessions.values()
        for order in session.orders.values()
    ]


def _level(quotes: list[SeenQuote], queue: int, own: OwnOrders) -> KnownLevel:
    level = KnownLevel(price=quotes[0].price, quantity=0, orders=0, implied=0, queue=[])
    for quote in quotes:
        if quote.is_implied:
            level["implied"] += quote.lots
            continue
        if quote.order_id and (level["orders"] < queue or quote.order_id in own):
            participant, client_order_id = own.get(quote.order_id, ("", ""))
            level["queue"].append(
                KnownQueuedOrder(
                    order_id=int(quote.order_id),
                    participant=participant,
                    client_order_id=client_order_id,
                    quantity=quote.lots,
                    place=level["orders"] + 1,
                    lots_ahead=level["quantity"],
                    priority=quote.has_priority,
                )
            )
        level["quantity"] += quote.lots
        level["orders"] += quote.orders
    return level
