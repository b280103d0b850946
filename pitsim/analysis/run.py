"""One run of a venue, as fast as it will go. Nothing is kept but the live orders, so memory stays flat."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Final

from exchange.config import Venue
from exchange.traders import Background, MarketMaker, Taker
from exchange.venue.clock import LATEST_NS, start_ns
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from exchange.venue.timeline.source import EventSource
from exchange.venue.timeline.timeline import Timeline

STEPS_BETWEEN_TIDYING: Final = 1000
STOCK_TRADERS: Final = Background(
    market_makers=[
        MarketMaker("MM-WHALE", size=2000, patience_s=60, reaction_ms=400),
        MarketMaker("MM-FAST", size=300, patience_s=10, reaction_ms=5),
        MarketMaker("MM-LOCAL", size=40, patience_s=90, reaction_ms=250),
    ],
    takers=[Taker("FUND", size=60), Taker("RETAIL", size=4, orders_per_minute=80)],
)


def with_traders(venue: Venue, has_flow: bool) -> Venue:
    """A flow from a file runs by itself. Without one, a venue that has no traders gets the stock ones."""
    background = (
        Background()
        if has_flow
        else venue.settings.background
        if venue.settings.background.names()
        else STOCK_TRADERS
    )
    return replace(venue.changed(background=background), replay=())


def blind_to_the_book(venue: Venue) -> Venue:
    """Without the reactive traders, whose orders depend on the policy."""
    return venue.changed(background=replace(venue.settings.background, reactive=[]))


def new_market(venue: Venue) -> Market:
    return Market(venue.contracts, History())


def tidy(market: Market) -> None:
    """Drop what the market keeps for a store, since it has none."""
    market.take_unsaved()
    market.ledger.forget_saved()


def end_ns(venue: Venue, duration_s: float | None) -> int:
    return LATEST_NS if duration_s is None else start_ns(venue.settings) + int(duration_s * 1e9)


def run(
    venue: Venue,
    market: Market,
    replay: Callable[[Market, int], EventSource] | None,
    duration_s: float | None,
    progress: Callable[[float], None],
) -> None:
    """With no duration, until the flow ends. `progress` is told the seconds done."""
    began_ns, until_ns = start_ns(venue.settings), end_ns(venue, duration_s)
    timeline, steps = (
        Timeline(venue, market, began_ns, partial(replay, market, began_ns) if replay else None),
        0,
    )
    while (duration_s is not None or timeline.has_flow()) and timeline.fire_next(until_ns):
        steps += 1
        if not steps % STEPS_BETWEEN_TIDYING or (replay is not None and market.is_full):
            market.drain()
            tidy(market)
            progress(((timeline.next_ns() or until_ns) - began_ns) / 1e9)
    market.drain()
