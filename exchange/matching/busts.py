"""A bust takes a trade back, with the rest of its route if it was implied. Its lots do not return to the book."""

from typing import Protocol

from exchange.book.group import BookGroup
from exchange.model.events import Event, TradesBusted, changed_orders
from exchange.model.orders import Order
from exchange.model.trades import Matched, Trade


class Past(Protocol):
    """What the engine forgets: matches, and orders that have ended. It must know all earlier commands' events."""

    def order(self, order_id: int) -> Order | None: ...

    def match_of(self, trade_id: int) -> Matched | None: ...


def bust(group: BookGroup, trade_id: int, past: Past, expired: list[Event]) -> list[Event]:
    """`expired` are the orders that ended as this same command began, which `past` has yet to hear of."""
    match = past.match_of(trade_id)
    originals = match.inseparable(trade_id) if match else []
    if match is None or originals[0].busted:
        return []
    ended = {order.id: order.copy() for event in expired for order in changed_orders(event)}

    def undo(then: Order | None, trade: Trade) -> Order | None:
        if then is None:
            return None
        order = group.order(then.owner, then.id) or ended.get(then.id)
        if order is None:
            last = past.order(then.id)
            assert last is not None
            order = ended[then.id] = last.copy()
        if order.open:
            order.quantity -= trade.lots  # Keeps the quantity equal to the filled and open lots together.
        return order.after_fill(trade.price, -trade.lots, trade.leg_prices, group.clock.now_ns)

    undone = []
    for trade in originals:
        book = group.book(trade.symbol)
        book.volume -= trade.lots
        book.day.take_back(trade.lots, match.time_ns)
        taker, maker = undo(trade.taker, trade), undo(trade.maker, trade)
        undone.append(
            Trade(
                trade_id=trade.id,
                symbol=trade.symbol,
                price=trade.price,
                lots=trade.lots,
                taker=taker,
                maker=maker,
                leg_prices=trade.leg_prices,
                busted=True,
                fees=trade.fees,
            )
        )
    return [TradesBusted(match.id, undone, originals)]
