"""Price levels say how many lots left a queue, and a queue model says which orders they left.

Every simulated order has a place among the inferred ones. So a cancel of the newest order that fits is behind each
of them if it can be, and one of the oldest is ahead of each if it can be. The model need not know where they are.
"""

from enum import Enum
from typing import Final, final

from exchange.replay.recorded.building.real_book import RealOrder

_TURN: Final = 1 << 16
_GOLDEN_STEP: Final = 40_503
"""Steps of the golden ratio round a circle cover it evenly, so the choices are in proportion and need no seed."""


class QueueModel(Enum):
    PESSIMISTIC = "pessimistic"
    PROPORTIONAL = "proportional"
    OPTIMISTIC = "optimistic"


PESSIMISTIC: Final = QueueModel.PESSIMISTIC
PROPORTIONAL: Final = QueueModel.PROPORTIONAL
OPTIMISTIC: Final = QueueModel.OPTIMISTIC

Cuts = list[tuple[RealOrder, int]]
"""Each order loses that many lots."""


@final
class Cancels:
    """Its methods are given a queue, oldest first, and fewer lots than that has."""

    def __init__(self, model: QueueModel) -> None:
        self._model = model
        self._point = 0

    def of_one_order(self, queue: list[RealOrder], lots: int) -> Cuts:
        """The order had just that size, so it is one that is known to have it, or one whose size is a guess."""
        fitting = [order for order in queue if order.open == lots or order.is_guessed]
        if self._model is not PROPORTIONAL:
            return self._from_the_end(fitting, queue, lots)
        if len(fitting) == 1 and fitting[0].open == lots:
            return [(fitting[0], lots)]
        weights = [_likelihood(order.open, lots) for order in fitting]
        if not any(weights):
            fitting, weights = queue, [1.0 / (1 + (order.open - lots) ** 2) for order in queue]
        chosen = self._weighted(fitting, weights)
        if chosen.open >= lots:
            return [(chosen, lots)]
        nearest = sorted(queue, key=lambda order: (not order.is_guessed, abs(order.turn - chosen.turn)))
        return _in_turn([chosen, *[order for order in nearest if order is not chosen]], lots)

    def of_a_part(self, queue: list[RealOrder], lots: int) -> Cuts:
        """The order stayed, so it had more than that."""
        fitting = [order for order in queue if order.open > lots or order.is_guessed]
        if self._model is not PROPORTIONAL:
            cuts = self._from_the_end(fitting, queue, lots)
        else:
            cuts = self._spread(fitting if lots_in(fitting) > lots else queue, lots)
        for order, _ in cuts if len(fitting) > 1 else []:
            order.is_guessed = True
        return cuts

    def of_several(self, queue: list[RealOrder], lots: int, orders: int) -> Cuts:
        """The queue has that many orders too many."""
        if self._model is not PROPORTIONAL:
            return self._from_the_end([], queue, lots)
        cuts: Cuts = []
        rest: list[RealOrder] = []
        carried = self._next_point() * len(queue) // _TURN
        for order in queue:
            carried += orders
            if carried >= len(queue) and order.open <= lots:
                carried, lots = carried - len(queue), lots - order.open
                cuts.append((order, order.open))
            else:
                rest.append(order)
        return cuts + self._spread(rest, lots)

    def enlarged(self, queue: list[RealOrder]) -> RealOrder:
        """Choose the order that has grown, and so lost its place."""
        if self._model is PROPORTIONAL:
            return queue[self._next_point() * len(queue) // _TURN]
        return queue[-1 if self._model is PESSIMISTIC else 0]

    def _from_the_end(self, fitting: list[RealOrder], queue: list[RealOrder], lots: int) -> Cuts:
        orders = fitting if lots_in(fitting) >= lots else queue
        return _in_turn(orders[::-1] if self._model is PESSIMISTIC else orders, lots)

    def _spread(self, queue: list[RealOrder], lots: int) -> Cuts:
        """The orders ahead of any place lose their share of the lots, to within one."""
        total = lots_in(queue)
        carried = self._next_point() * total // _TURN
        cuts: Cuts = []
        for order in queue:
            carried += order.open * lots
            if carried >= total:
                cuts.append((order, carried // total))
                carried %= total
        return cuts

    def _weighted(self, orders: list[RealOrder], weights: list[float]) -> RealOrder:
        left = sum(weights) * self._next_point() / _TURN
        for place, weight in enumerate(weights):
            left -= weight
            if left < 0:
                return orders[place]
        return orders[-1]

    def _next_point(self) -> int:
        self._point = (self._point + _GOLDEN_STEP) % _TURN
        return self._point


def lots_in(queue: list[RealOrder]) -> int:
    lots = 0
    for order in queue:
        lots += order.open
    return lots


def _likelihood(size: int, lots: int) -> float:
    """How likely an order that is taken to have `size` is to have `lots`, if a guess is the mean of a geometric law."""
    return 1.0 if size == lots else (1.0 - 1.0 / size) ** float(lots - 1) / size


def _in_turn(orders: list[RealOrder], lots: int) -> Cuts:
    cuts: Cuts = []
    for order in orders:
        cut = min(order.open, lots)
        cuts.append((order, cut))
        lots -= cut
        if not lots:
            break
    return cuts
