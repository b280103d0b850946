"""One market maker's quotes in one contract: which it wants, how large, and how it gets there."""

from math import ceil, floor
from typing import Final

from exchange.allocation import Policy
from exchange.allocation.sharing import allocate
from exchange.book.group import BookGroup
from exchange.model.orders import BUY, SELL, Order, Side, is_better
from exchange.traders.reactive.curve import CurveContract
from exchange.traders.reactive.venue import allowed_lots, best_against, within_band

LEVELS: Final = 2
RELUCTANCE: Final = 0.1
"""How far past a quote, as a part of the spread, the estimate goes before the quote is moved."""

THIN_FROM: Final = 0.1
THICK_FROM: Final = 0.4
THIN_SHARE: Final = 0.3
"""A best quote whose edge has shrunk to `THIN_FROM` is cut to this share, until its edge is `THICK_FROM` again."""

NARROWEST_TICKS: Final = 0.5
WANTED_LOTS: Final = 4
INCOMING_LOTS: Final = 10
"""In median orders: a maker wants that many from an incoming order of this many."""


class MakerQuote:
    def __init__(self, side: Side, price: int, lots: int, is_thin: bool) -> None:
        self.side = side
        self.price = price
        self.lots = lots
        self.is_thin = is_thin
        self.order_id = 0


class Quotes:
    def __init__(
        self, owner: str, instrument: CurveContract, market: BookGroup, median_order: int, largest: int
    ) -> None:
        self.instrument = instrument
        self.book = market.books[instrument.symbol]
        self.live: list[MakerQuote] = []
        self.skew = 0.0
        self.pulled: list[Side] = []
        self.is_in_flight = False
        self.needs_a_look = True
        self.is_waiting_for_room = False
        self.renew_ns = 0
        self._owner = owner
        self._group = market
        self._median = median_order * instrument.activity
        self._largest = largest
        step = instrument.contract.tick.step
        self._width = max(ceil(NARROWEST_TICKS * instrument.units_per_tick / step), 1) * step
        self._bid = 0
        self._thin: Side | None = None

    def follow(self, value: float) -> None:
        """Decide where the best bid belongs, and whether either best quote should be thin."""
        edge, thin = (value + self.skew - self._bid) / self._width, self._thin
        if not -RELUCTANCE <= edge <= 1 + RELUCTANCE:
            self._bid += floor(edge) * self._width
            edge, thin, self.needs_a_look = edge % 1, None, True
        if edge < (THICK_FROM if thin is BUY else THIN_FROM):
            thin = BUY
        else:
            thin = SELL if 1 - edge < (THICK_FROM if thin is SELL else THIN_FROM) else None
        if thin is not self._thin:
            self._thin, self.needs_a_look = thin, True

    def order_of(self, quote: MakerQuote) -> Order | None:
        return self._group.order(self._owner, quote.order_id)

    def changes(self, renew: bool) -> tuple[list[MakerQuote], list[MakerQuote]]:
        """The quotes to cancel, and those to place. One that is half gone is placed again."""
        self.needs_a_look = self.is_waiting_for_room = False
        kept, new = [], []
        for side in (BUY, SELL):
            for depth, price in enumerate([] if side in self.pulled else self._prices(side)):
                is_thin = not depth and self._thin is side
                quote = None if renew else self._standing(side, price, is_thin)
                if quote is not None:
                    kept.append(quote)
                else:
                    new.append(MakerQuote(side, price, self._lots(side, price, is_thin), is_thin))
        gone, self.live = [quote for quote in self.live if quote not in kept], kept + new
        return gone, new

    def _prices(self, side: Side) -> list[int]:
        """Never through anyone else's order. Its own are moved in the same breath."""
        best = self._bid if side is BUY else self._bid + self._width
        against = best_against(self._group, self.book, side)
        if (
            against is not None
            and not is_better(side, against, best)
            and not self._is_alone_at(side, against)
        ):
            self.is_waiting_for_room = True
            best -= side * self._width * ((best - against) * side // self._width + 1)
        first = within_band(self.book, side, best)
        prices = [] if first is None else [first - side * depth * self._width for depth in range(LEVELS)]
        self.needs_a_look |= first != best
        return [price for price in prices if within_band(self.book, side, price) == price]

    def _is_alone_at(self, side: Side, price: int) -> bool:
        level = self.book.ladders[SELL if side is BUY else BUY].at(price)
        return level is not None and level.count == 1 and level.oldest().owner == self._owner

    def _standing(self, side: Side, price: int, is_thin: bool) -> MakerQuote | None:
        for quote in self.live:
            if quote.price == price and quote.side is side and quote.is_thin == is_thin:
                order = self.order_of(quote)
                return quote if order is not None and 2 * order.open > quote.lots else None
        return None

    def _lots(self, side: Side, price: int, is_thin: bool) -> int:
        """At a new price, it expects the queue that stands at the best one."""
        ladder = self.book.ladders[side]
        level = ladder.at(price) or ladder.best
        lots = size_for_share(
            self.book.contract.policy,
            ahead=0 if level is None else level.volume,
            wanted=ceil(WANTED_LOTS * self._median),
            incoming=ceil(INCOMING_LOTS * self._median),
            largest=ceil(self._largest * self._median),
        )
        return allowed_lots(self.book, lots * THIN_SHARE if is_thin else float(lots))


def size_for_share(policy: Policy, *, ahead: int, wanted: int, incoming: int, largest: int) -> int:
    """The smallest size, by doubling, that gets the lots wanted from the back of the queue, or as many as any would.

    Under FIFO no size gets more than another, so nothing is inflated. Under pro rata it is Field and Large's arms race.
    """
    if not ahead:
        return wanted
    lots, enough = wanted, min(wanted, allocate(policy, [ahead, largest], incoming)[1])
    while lots < largest and allocate(policy, [ahead, lots], incoming)[1] < enough:
        lots *= 2
    return min(lots, largest)
