"""Works out an order's place and its share from a book by order. What cannot be seen is None, and never a guess."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter, index

from pitsim.client.book_state import LocalBook
from pitsim.client.errors import ClientError
from pitsim.client.instruments import Instrument
from pitsim.client.ladders import BookEntry, LocalLadder
from pitsim.client.levels import Queue
from pitsim.client.policies import ClientPolicy, policy_of

_LAST_NS = 1 << 63


@dataclass(frozen=True)
class BookContext:
    """It is what the client knows besides the market data."""

    comp_id: str
    own_order_ids: Container[str]
    instrument: Callable[[str], Instrument | None]
    phase: Callable[[str], str]


@dataclass(frozen=True)
class Queues:
    """These are the queues of one book."""

    symbol: str
    depth: int
    state: LocalBook
    context: BookContext

    def entry_of(self, order_id: str | None, price: Decimal | None) -> BookEntry | None:
        """The book can be behind the order's own reports, and still have it at an earlier price."""
        entry = self.state.ladders.orders.get(order_id or "")
        return entry if entry is not None and price in (None, entry.price) else None

    def at(self, is_buy: bool, price: Decimal | None) -> list[BookEntry]:
        return [] if price is None else _queue_at(self._ladder(is_buy), price)

    def place_of(self, entry: BookEntry, is_buy: bool) -> Queue:
        queue = _queue_at(self._ladder(is_buy), entry.price)
        sizes, place = [each.lots for each in queue], queue.index(entry)
        return Queue(
            sum(sizes[:place]), place, sum(sizes), entry.priority_lots > 0 if entry.queued_ns else None
        )

    def share_of(self, entry: BookEntry, is_buy: bool, lots: int) -> int | None:
        ladder = self._ladder(is_buy)
        return self._share(ladder, _queue_at(ladder, entry.price), entry, lots)

    def share_if_joined(self, is_buy: bool, price: Decimal, quantity: int, lots: int) -> int | None:
        instrument, policy = self.terms()
        if index(quantity) < 1:
            raise ValueError(f"the quantity must be at least 1, not {quantity}")
        if instrument.tick_size and price % instrument.tick_size:
            raise ValueError(
                f"{price} is not a multiple of the tick size of {self.symbol}, {instrument.tick_size}"
            )
        ladder, far_price = self._ladder(is_buy), self._ladder(not is_buy).best()
        within = ladder.prices_from(price)
        is_out_of_sight = 0 < self.depth <= len(within) and within[-1] != price
        if is_out_of_sight or (far_price is not None and not ladder.is_better(far_price, price)):
            return None
        joiner = BookEntry("", "", price, index(quantity), 1, False, "")
        joiner.queued_ns = _LAST_NS
        if all(entry.implied for each in within for entry in ladder.entries_at(each)):
            joiner.priority_lots = policy.priority_won(joiner.lots)
        return self._share(ladder, [*_queue_at(ladder, price), joiner], joiner, lots)

    def _share(self, ladder: LocalLadder, queue: list[BookEntry], own: BookEntry, lots: int) -> int | None:
        context, (_, policy) = self.context, self.terms()
        if index(lots) < 0:
            raise ValueError(f"the lots that trade cannot be negative, as {lots} is")
        implied = [entry.routes for entry in ladder.entries_at(own.price) if entry.implied]
        if not all(entry.queued_ns for entry in queue) or not all(implied):
            raise ClientError(
                f"the venue does not show enough of the book of {self.symbol} to work out a share"
            )
        if context.phase(self.symbol) != "open":
            return None
        routes = [route.partition("@") for each in implied for route in each.split()]
        return policy.share(
            sizes=[entry.lots for entry in queue],
            times_ns=[entry.queued_ns for entry in queue],
            owners=[
                context.comp_id if entry is own or entry.order_id in context.own_order_ids else None
                for entry in queue
            ],
            priority_lots=queue[0].priority_lots,
            routes=[(int(size), int(time_ns)) for size, _, time_ns in routes],
            place=queue.index(own),
            lots=index(lots),
        )

    def terms(self) -> tuple[Instrument, ClientPolicy]:
        instrument = self.context.instrument(self.symbol)
        if instrument is None or instrument.matching is None:
            raise ClientError(
                f"the venue has not said how it matches {self.symbol}, so no share can be worked out"
            )
        return instrument, policy_of(instrument.matching)

    def _ladder(self, is_buy: bool) -> LocalLadder:
        return self.state.ladders.bids if is_buy else self.state.ladders.offers


def _queue_at(ladder: LocalLadder, price: Decimal) -> list[BookEntry]:
    """Where the venue gives no times, the orders stand as it added them."""
    return sorted(
        (each for each in ladder.entries_at(price) if not each.implied), key=attrgetter("queued_ns")
    )
