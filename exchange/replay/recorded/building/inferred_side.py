"""One side of a book of price levels, with a queue of inferred orders at each price.

A queue always has the lots that the feed last showed. Its number of orders may drift from the feed's, since an order
can be split or joined to another only by moving lots past the simulated orders between them.
"""

from typing import Final, final

from exchange.allocation import Policy, allocate
from exchange.model.orders import BUY, Side, is_better
from exchange.model.recorded import RECORDED
from exchange.replay.recorded.building.mbo_events import Place
from exchange.replay.recorded.building.queue_model import (
    OPTIMISTIC,
    PESSIMISTIC,
    Cancels,
    QueueModel,
    lots_in,
)
from exchange.replay.recorded.building.real_book import RealOrder
from exchange.replay.recorded.building.real_orders import BACK, BACK_UNRANKED, FRONT, RealOrders

MAX_NEW_ORDERS: Final = 1000
"""One change of a level is split into no more orders than this."""
MAX_UNSEEN_LEVELS: Final = 100
"""This many levels beyond the file's depth are kept as they were last seen."""

_EMPTY: Final = (0, 0)


@final
class InferredSide:
    def __init__(self, side: Side, book: RealOrders, policy: Policy, model: QueueModel) -> None:
        self._side = side
        self._book = book
        self._ladder = book.ladder(side)
        self._policy = policy
        self._model = model
        self._cancels = Cancels(model)
        self._depth = 0
        self._shown: dict[int, tuple[int, int]] = {}
        """The feed's latest lots and number of orders, by price."""
        self._stale: dict[int, int] = {}
        """These prices' queues may differ from that. Each has the number of orders that it last had."""
        self._edge: int | None = None
        """The worst price in sight when the queues were last settled, or None if the whole side was."""
        self._have_prices_changed = False
        self._is_first = False

    def restart(self, depth: int) -> None:
        """The levels that follow are all that is in sight."""
        for price in list(self._shown):
            self.show(price, 0, 0)
        self._depth, self._is_first, self._have_prices_changed = depth, True, True

    def show(self, price: int, lots: int, orders: int) -> None:
        before = self._shown.get(price, _EMPTY)
        self._stale.setdefault(price, before[1])
        if lots:
            self._shown[price] = lots, orders
        elif before[0]:
            del self._shown[price]
        if not lots or not before[0]:
            self._have_prices_changed = True

    def settle(self, is_one_change: bool) -> None:
        """Make the queues what the feed shows. `is_one_change` is false if it may have left out changes in between."""
        if not self._stale and not self._have_prices_changed:
            return
        edge = self._edge
        if self._have_prices_changed:
            edge = self._edge_now()
            for price in self._ladder.prices_up_to(edge):
                if price not in self._shown:
                    self._stale.setdefault(price, 0)
        for price in sorted(self._stale, reverse=self._side is BUY):
            lots, orders = self._shown.get(price, _EMPTY)
            if lots or not self._is_beyond(price, edge):
                change = orders - self._stale[price]
                self._resize(price, lots, orders, change, is_one_change and not self._is_first)
        if self._have_prices_changed:
            for price in self._ladder.prices_after(self._depth + MAX_UNSEEN_LEVELS):
                self._resize(price, 0, 0, 0, False)
        self._stale.clear()
        self._edge, self._have_prices_changed, self._is_first = edge, False, False

    def prepare(self, price: int, lots: int, is_swept: bool, knows_after: bool) -> None:
        """An aggressor is to trade these lots. Nothing better was left, and they may tell of a level out of sight."""
        for better in self._ladder.prices_up_to(price):
            if better != price:
                self._note_traded(better)
                self._resize(better, 0, 0, 0, False)
        if not self._is_beyond(price, self._edge):
            if is_swept and lots_in(self._ladder.at(price)) > lots:
                self._resize(price, lots, 1, 0, False)
            return
        left, orders = _EMPTY if is_swept else self._shown.get(price, _EMPTY)
        queue = self._ladder.at(price)
        if not is_swept and (not knows_after or self._is_beyond(price, self._edge_now())):
            left, orders = max(lots_in(queue) - lots, 0), len(queue)
        self._resize(price, lots + left, max(orders, 1), 0, False)

    def lots_gone(self, price: int) -> int:
        """This is how many fewer lots the feed now shows at the price than its queue has."""
        return max(lots_in(self._ladder.at(price)) - self._shown.get(price, _EMPTY)[0], 0)

    def fill(self, price: int, lots: int, fills: dict[int, int]) -> int:
        """The contract's policy shares the lots at the best price. Returns how many the queue had."""
        queue = self._ladder.at(price)
        sizes = [order.open for order in queue]
        if 0 < lots < sum(sizes):
            policy = self._policy
            owners = [RECORDED] * len(sizes) if policy.reads_owners() else None
            sizes = allocate(
                policy, sizes, lots, self._ladder.priority_lots(policy.priority_rule()), owners=owners
            )
        elif not lots:
            return 0
        for order, share in zip(queue, sizes, strict=True):
            if share:
                self._fill(order, share, fills)
        self._note_traded(price)
        return sum(sizes)

    def fill_in_auction(self, price: int, lots: int, fills: dict[int, int]) -> None:
        for order in self._ladder.orders_up_to(price):
            if share := min(order.open, lots):
                lots -= share
                self._fill(order, share, fills)
                self._note_traded(order.price)

    def _fill(self, order: RealOrder, lots: int, fills: dict[int, int]) -> None:
        fills[order.key] = fills.get(order.key, 0) + lots
        self._ladder.fill(order, lots)
        if not order.open:
            del self._book.by_key[order.key]

    def _note_traded(self, price: int) -> None:
        self._stale[price] = len(self._ladder.at(price))

    def _edge_now(self) -> int | None:
        if not self._shown or len(self._shown) < self._depth:
            return None
        return min(self._shown) if self._side is BUY else max(self._shown)

    def _is_beyond(self, price: int, edge: int | None) -> bool:
        return edge is not None and is_better(self._side, edge, price)

    def _resize(self, price: int, lots: int, orders: int, change: int, is_one_change: bool) -> None:
        """Give a queue these lots. The feed has that number of orders, which has just had that change."""
        queue, book = self._ladder.at(price), self._book
        if not lots:
            for order in queue:
                book.remove(order)
            return
        more, was_unseen = lots - lots_in(queue), self._is_beyond(price, self._edge)
        if was_unseen or not is_one_change:
            is_one_change, change = False, orders - len(queue)
        if more < 0:
            if is_one_change and (change == -1 or not orders):
                cuts = self._cancels.of_one_order(queue, -more)
            elif is_one_change and change == 0:
                cuts = self._cancels.of_a_part(queue, -more)
            else:
                cuts = self._cancels.of_several(queue, -more, len(queue) - orders)
            for order, cut in cuts:
                if cut == order.open:
                    book.remove(order)
                else:
                    order.is_guessed = order.is_guessed or change != 0
                    book.reduce(order, order.open - cut)
        elif more and queue and orders and change == 0 and is_one_change:
            order = self._cancels.enlarged(queue)
            more += order.open
            book.remove(order)
            book.add_inferred(self._side, price, more, BACK, len(queue) > 1)
        elif more:
            count = max(1, min(change, more, MAX_NEW_ORDERS))
            place = self._place(was_unseen, bool(queue), count)
            is_guessed = count > 1 or (bool(queue) and not is_one_change)
            for each in range(count):
                book.add_inferred(self._side, price, (more + each) // count, place, is_guessed)

    def _place(self, was_unseen: bool, has_queue: bool, count: int) -> Place:
        """Lots that come into sight may have been there before any simulated order."""
        if was_unseen and (self._model is PESSIMISTIC or (self._model is not OPTIMISTIC and not has_queue)):
            return FRONT
        return BACK_UNRANKED if was_unseen or self._is_first or count > 1 else BACK
