"""One maker's orders on one side of one contract. A `height` is a price times the side, so higher is keener."""

from math import floor, inf
from random import Random
from typing import Final

from exchange.model.orders import Order, Side
from exchange.model.phases import OPEN
from exchange.traders.reactive.supply import Slot, Supply
from exchange.traders.reactive.venue import MarketAccess, best_against, within_band

RELUCTANCE: Final = 0.1
"""An order is placed only with this much more than the edge that it needs, so that it does not flicker."""

LEAST_SHOWN: Final = 0.6
"""Each order has between this much of its slot's lots and all of them."""

KEPT_LEVELS: Final = 2
"""An order that the price has left behind keeps its place, until it is more than this many prices away."""


class MakerQuote:
    def __init__(self, slot: Slot, height: int, order_id: int) -> None:
        self.slot = slot
        self.height = height
        self.order_id = order_id


class Quotes:
    def __init__(
        self, supply: Supply, slots: list[Slot], side: Side, venue: MarketAccess, rng: Random
    ) -> None:
        self.instrument = supply.instrument
        self.style = slots[0].style
        self.side = side
        self.book = venue.book(self.instrument.symbol)
        self.cancel_below = -inf
        self.add_above = -inf
        """While the estimate's height is between these two, there is nothing to do."""
        self.is_on_its_way = False
        self.is_held_back = False
        """By another's order, the price band or the phase."""
        self._slots = slots[::-1]  # The largest goes first, since it may become the priority order.
        self._width = supply.width
        self._group, self._venue, self._rng = venue.group(self.instrument.symbol), venue, rng
        self._live: list[MakerQuote] = []

    def give_up(self, height: float) -> list[Order]:
        """Forgets the orders that are too near an estimate of that height, and returns them to be cancelled."""
        gone = [quote for quote in self._live if quote.height + quote.slot.edge > height]
        self._keep([quote for quote in self._live if quote not in gone])
        return [order for quote in gone if (order := self._order_of(quote)) is not None]

    def replenish(self, height: float, renews: bool) -> None:
        """Cancels what is half filled or far behind, and its largest orders if it renews. Then places what is missing."""
        self.add_above, self.is_held_back = inf, True
        if self.book.phase is not OPEN:
            return
        width, firsts, keenest = self._width, dict[Slot, int](), self._keenest(height)
        self.is_held_back = keenest < floor(height / width) * width
        for slot in self._slots:
            edge = slot.edge * (1 + RELUCTANCE)
            first = floor((height - edge) / width) * width
            self.add_above = min(self.add_above, first + width + edge)
            firsts[slot] = min(first, keenest)
        renewed = self._slots[0] if renews else None
        kept = []
        for quote in self._live:
            if (order := self._order_of(quote)) is not None:
                is_far = quote.height < firsts[quote.slot] - KEPT_LEVELS * width
                if is_far or quote.slot is renewed or 2 * order.open <= order.quantity:
                    self._venue.cancel(order)
                else:
                    kept.append(quote)
        taken = {(quote.slot, quote.height) for quote in kept}
        for slot, first in firsts.items():
            for at in range(first, first - slot.levels * width, -width):
                price = at * self.side
                if (slot, at) in taken:
                    continue
                if within_band(self.book, self.side, price) != price:
                    self.is_held_back = True
                else:
                    lots = slot.lots * self._rng.uniform(LEAST_SHOWN, 1.0)
                    order_id = self._venue.rest(self.style.name, self.book, self.side, lots, price)
                    kept.append(MakerQuote(slot, at, order_id))
        self._venue.flush(self.style.name)
        self._keep(kept)

    def _keenest(self, height: float) -> int:
        """Never through anyone's order, or beyond the price band."""
        side, keenest = self.side, floor(height)
        if (against := best_against(self._group, self.book, side)) is not None:
            keenest = min(keenest, against * side - 1)
        if (allowed := within_band(self.book, side, keenest * side)) is not None:
            keenest = allowed * side
        return keenest // self._width * self._width

    def _keep(self, quotes: list[MakerQuote]) -> None:
        self._live = quotes
        self.cancel_below = max([quote.height + quote.slot.edge for quote in quotes], default=-inf)

    def _order_of(self, quote: MakerQuote) -> Order | None:
        return self._group.order(self.style.name, quote.order_id)
