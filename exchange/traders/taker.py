"""A taker: many small orders and a few very large ones, leaning the way the fair value does."""

from dataclasses import dataclass
from random import Random
from typing import Annotated, Final

from annotated_types import Interval

from exchange.model.commands import Command, PlaceOrder
from exchange.model.orders import BUY, SELL, TimeInForce
from exchange.traders.agenda import Agenda
from exchange.traders.fair_value import FairValues

SIZE_SKEW: Final = 1.3
"""The standard deviation of the logarithm of an order's size."""

LARGEST_TIMES_MEDIAN: Final = 50


@dataclass(frozen=True)
class Taker:
    name: str
    symbols: list[str] | None = None
    size: Annotated[int, Interval(ge=1, le=10**6)] = 20
    orders_per_minute: Annotated[float, Interval(ge=0.001, le=600_000)] = 30


def start_taking(taker: Taker, symbols: list[str], values: FairValues, agenda: Agenda, rng: Random) -> None:
    live = list(symbols)

    def wait() -> None:
        if live:
            agenda.after(rng.expovariate(taker.orders_per_minute / 60), take)

    def choose() -> str | None:
        while live:
            symbol = rng.choice(live)
            if not values.has_expired(symbol, agenda.now_ns):
                return symbol
            live.remove(symbol)
        return None

    def take() -> list[Command]:
        wait()
        symbol = choose()
        if symbol is None:
            return []
        bid, tick = values.bid(symbol), values.tick(symbol)
        side = BUY if rng.random() < 0.25 + (values.value(symbol) - bid) / tick / 2 else SELL
        lots = max(1, round(taker.size * min(rng.lognormvariate(0, SIZE_SKEW), LARGEST_TIMES_MEDIAN)))
        return [
            PlaceOrder(
                time_ns=agenda.now_ns,
                owner=taker.name,
                order_id=0,
                cl_ord_id="",
                symbol=symbol,
                side=side,
                quantity=lots,
                price=bid + tick if side is BUY else bid,
                time_in_force=TimeInForce.IOC,
            )
        ]

    wait()
