"""Runs a market that has no sessions, as fast as it will go. Only the live orders are kept, so memory stays flat."""

from collections.abc import Callable
from typing import Final

from exchange.config import Venue
from exchange.venue.clock import LATEST_NS, start_ns
from exchange.venue.ledger.history import History
from exchange.venue.market import Market
from exchange.venue.timeline.source import EventSource
from exchange.venue.timeline.timeline import Timeline

EVENTS_BETWEEN_TIDYING: Final = 1000


def new_market(venue: Venue) -> Market:
    return Market(venue.contracts, History())


def end_ns(venue: Venue, duration_s: float | None) -> int:
    return LATEST_NS if duration_s is None else start_ns(venue.settings) + int(duration_s * 1e9)


class OfflineRun:
    def __init__(self, venue: Venue, market: Market, replay: EventSource | None) -> None:
        self.timeline = Timeline(venue, market, start_ns(venue.settings))
        if replay is not None:
            self.timeline.add(replay)
        self.on_progress: Callable[[], None] = lambda: None
        self._market = market
        self._has_replay = replay is not None
        self._events = 0

    def step(self, until_ns: int, move_clock: Callable[[int], None] | None = None) -> bool:
        """Step the timeline, and now and then drop what the market keeps for a store, since it has none."""
        if not self.timeline.step(until_ns, move_clock):
            return False
        self._events += 1
        if not self._events % EVENTS_BETWEEN_TIDYING or (self._has_replay and self._market.is_full):
            self._market.drain()
            self._market.take_unsaved()
            self._market.ledger.forget_saved()
            self.on_progress()
        return True


def run(
    venue: Venue,
    market: Market,
    replay: EventSource | None,
    duration_s: float | None,
    progress: Callable[[float], None],
) -> None:
    """With no duration, it runs until the flow ends. `progress` is told the seconds done."""
    began_ns, until_ns = start_ns(venue.settings), end_ns(venue, duration_s)
    offline = OfflineRun(venue, market, replay)
    offline.on_progress = lambda: progress(((offline.timeline.next_ns() or until_ns) - began_ns) / 1e9)
    while (duration_s is not None or offline.timeline.has_flow()) and offline.step(until_ns):
        pass
    market.drain()
