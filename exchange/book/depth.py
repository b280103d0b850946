"""Depth is what can be seen of a book from outside: prices and sizes, explicit and implied, but no owners."""

from typing import final

from mypy_extensions import mypyc_attr

from exchange.book.group import BookGroup
from exchange.book.implied import implied_orders
from exchange.model.orders import BUY, SELL, Side


@final
@mypyc_attr(acyclic=True)
class Quote:
    """A level's explicit orders together, one of them alone (with `order_id`), or its implied volume."""

    def __init__(
        self,
        side: Side,
        price: int,
        lots: int,
        orders: int = 0,
        implied: bool = False,
        order_id: int = 0,
        queued_ns: int = 0,
        priority: bool = False,
    ) -> None:
        self.side = side
        self.price = price
        self.lots = lots
        self.orders = orders
        self.implied = implied
        self.order_id = order_id
        self.queued_ns = queued_ns
        self.priority = priority
        self.priority_lots = 0
        """It is what is left of the priority order's cap. Only a view with details has this and `routes`."""
        self.routes: tuple[tuple[int, int], ...] = ()
        """Implied volume has each route's lots and time, in their turn. The time is 0 where routes go by rank."""


class Depth:
    """One side of a book at this moment. Globex hides an implied bid that locks or crosses an implied offer."""

    def __init__(self, group: BookGroup, symbol: str, side: Side) -> None:
        book, routes = group.book(symbol), group.routes[symbol]
        self.ladder = book.ladders[side]
        self.implied: dict[int, int] = {}
        shown = implied_orders(routes, side)
        if shown and side is BUY and book.is_globex:
            offers = [price for route in routes if (price := route.price(SELL)) is not None]
            shown = [bid for bid in shown if not offers or bid.price < min(offers)]
        self._shown = shown
        self._is_by_rank = book.is_globex
        for order in shown:
            self.implied[order.price] = self.implied.get(order.price, 0) + order.size

    def prices(self, most: int) -> list[int]:
        """The best price comes first."""
        explicit = [level.price for level in self.ladder.top(most)]
        if not self.implied:
            return explicit
        return sorted({*explicit, *self.implied}, reverse=self.ladder.side > 0)[:most]

    def orders_at(self, price: int) -> int:
        level = self.ladder.at(price)
        return level.count if level else 0

    def quotes_at(self, price: int, by_order: bool) -> list[Quote]:
        """In queue order, with the implied volume last."""
        ladder, level, quotes = self.ladder, self.ladder.at(price), []
        if level and by_order:
            quotes = [
                Quote(
                    side=ladder.side,
                    price=price,
                    lots=o.shown,
                    orders=1,
                    implied=False,
                    order_id=o.id,
                    queued_ns=o.queued_ns,
                    priority=ladder.has_priority(o),
                )
                for o in level
            ]
        elif level:
            quotes = [Quote(ladder.side, price, level.volume, level.count)]
        if price in self.implied:
            quotes.append(Quote(ladder.side, price, self.implied[price], implied=True))
        return quotes

    def add_details(self, quotes: list[Quote]) -> None:
        """Give the quotes of one price what else decides how that price is shared."""
        first, last, by_rank = quotes[0], quotes[-1], self._is_by_rank
        if first.priority:
            first.priority_lots = self.ladder.priority_lots()
        if last.implied:
            routes = [each for each in self._shown if each.price == last.price]
            routes.sort(key=lambda each: each.turn(by_rank))
            last.routes = tuple([(each.size, 0 if by_rank else each.time_ns()) for each in routes])
