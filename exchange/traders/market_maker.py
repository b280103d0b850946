"""A market maker as pro rata breeds them: it shows far more than it wants, and cancels nearly all of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from random import Random
from typing import Annotated, Final

from annotated_types import Interval

from exchange.model.commands import CancelOrder, Command, PlaceOrder
from exchange.model.orders import BUY, SELL, Side
from exchange.traders.agenda import Agenda
from exchange.traders.fair_value import FairValues

SIZE_SPREAD: Final = 0.5
"""The standard deviation of the logarithm of a quote's size."""


@dataclass(frozen=True)
class MarketMaker:
    name: str
    symbols: list[str] | None = None
    size: Annotated[int, Interval(ge=1, le=10**6)] = 500
    levels: Annotated[int, Interval(ge=1, le=50)] = 3
    patience_s: Annotated[float, Interval(ge=0.1, le=86_400)] = 20
    reaction_ms: Annotated[float, Interval(ge=0, le=60_000)] = 50


class Quoter:
    """One market maker's quotes in one contract."""

    def __init__(
        self, maker: MarketMaker, symbol: str, values: FairValues, agenda: Agenda, rng: Random
    ) -> None:
        self._maker = maker
        self._symbol = symbol
        self._values = values
        self._agenda = agenda
        self._rng = rng
        self._bid = values.bid(symbol)
        self._quotes: dict[tuple[Side, int], str] = {}
        self._placed = 0
        agenda.after(0, self._top_up)

    def follow_value(self) -> Iterator[Command]:
        """Stale quotes go at once and new ones come later, so market makers never trade with each other."""
        if (bid := self._values.bid(self._symbol)) != self._bid and not self._has_expired():
            self._bid = bid
            wanted = self._wanted()
            yield from [self._cancel(place) for place in list(self._quotes) if place not in wanted]
            self._agenda.after(self._maker.reaction_ms / 1000 * self._rng.uniform(0.5, 1.5), self._top_up)

    def _has_expired(self) -> bool:
        """The market ends the quotes in an expired contract, so there is nothing to cancel."""
        return self._values.has_expired(self._symbol, self._agenda.now_ns)

    def _wanted(self) -> list[tuple[Side, int]]:
        tick = self._values.tick(self._symbol)
        depths = range(0, self._maker.levels * tick, tick)
        return [(BUY, self._bid - depth) for depth in depths] + [
            (SELL, self._bid + tick + depth) for depth in depths
        ]

    def _top_up(self) -> list[Command]:
        if self._has_expired():
            return []
        return [self._quote(place) for place in self._wanted() if place not in self._quotes]

    def _refresh(self, place: tuple[Side, int], name: str) -> list[Command]:
        if self._quotes.get(place) != name or self._has_expired():
            return []
        return [self._cancel(place), self._quote(place)]

    def _quote(self, place: tuple[Side, int]) -> Command:
        self._placed += 1
        name = self._quotes[place] = f"{self._symbol}/{self._placed}"
        lots = max(1, round(self._maker.size * self._rng.lognormvariate(0, SIZE_SPREAD)))
        self._agenda.after(
            self._rng.expovariate(1 / self._maker.patience_s), partial(self._refresh, place, name)
        )
        return PlaceOrder(
            time_ns=self._agenda.now_ns,
            owner=self._maker.name,
            order_id=0,
            cl_ord_id=name,
            symbol=self._symbol,
            side=place[0],
            quantity=lots,
            price=place[1],
        )

    def _cancel(self, place: tuple[Side, int]) -> Command:
        return CancelOrder(
            time_ns=self._agenda.now_ns,
            owner=self._maker.name,
            order_id=0,
            cl_ord_id="",
            orig_cl_ord_id=self._quotes.pop(place),
            side=None,
        )
