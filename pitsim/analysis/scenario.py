"""A scenario is a market without the user: a venue, and the order flow or the traders that keep it busy.

`serve`, `simulate`, `compare` and `backtest` all build theirs here. Market data may change the venue, since it
brings its own contracts and start time. In a served exchange a flow plays beside the venue's traders. Anywhere
else it plays alone, and a venue with neither a flow nor traders gets the stock traders.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Final, Self

from exchange.config import Venue
from exchange.model.recorded import RECORDED
from exchange.replay.entries import SkippedRecords
from exchange.replay.files import FlowFile
from exchange.replay.opening import Bar, Flow, flow_in, no_bar
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.building.queue_model import PROPORTIONAL, QueueModel
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.playing.player import RecordingPlayer
from exchange.replay.recorded.recording import Recording
from exchange.replay.replay import Replay
from exchange.traders import Background, MarketMaker, Taker
from exchange.venue.clock import start_ns
from exchange.venue.market import Market
from exchange.venue.timeline.source import EventSource
from gateway.log_formats import LOG_FORMATS

STOCK_TRADERS: Final = Background(
    market_makers=[
        MarketMaker("MM-WHALE", size=2000, patience_s=60, reaction_ms=400),
        MarketMaker("MM-FAST", size=300, patience_s=10, reaction_ms=5),
        MarketMaker("MM-LOCAL", size=40, patience_s=90, reaction_ms=250),
    ],
    takers=[Taker("FUND", size=60), Taker("RETAIL", size=4, orders_per_minute=80)],
)


@dataclass(frozen=True)
class Scenario:
    venue: Venue
    flow: Flow | None
    participants: frozenset[str] = frozenset()
    """They have orders in the flow or the opening books. `checked` finds them."""
    duration_ns: int = 0
    latency_ms: float = 0.0
    jitter_ms: float = 0.0
    feed_latency_ms: float | None = None
    """It is that of market data, which otherwise has `latency_ms` too."""
    parent: str | None = None
    """It is the order that a backtest's algorithm is meant to carry out, as in `buy 2000 SYMBOL`."""
    queue: QueueModel = PROPORTIONAL

    @classmethod
    def open(
        cls, venue: Venue, files: list[InputFile], choice: Choice, skip_invalid: bool, bar: Bar = no_bar
    ) -> Self:
        flow, venue = flow_in(files, LOG_FORMATS, venue, choice, skip_invalid, bar)
        return cls(venue, flow)

    def checked(self, skipped: SkippedRecords, bar: Bar = no_bar) -> Self:
        """Read the flow through, so that a mistake on its last row cannot cut a run short, and last as long as it does."""
        flow, owners, length_ns = self.flow, {order.owner for order in self.venue.opening_orders}, 0
        if isinstance(flow, Recording):  # Opening it has checked it.
            owners.add(RECORDED)
            length_ns = flow.until_ns - flow.start_ns
        elif flow is not None:
            with bar("Checking", flow.file.size()) as advance:
                for entry in flow.read(self.venue, skipped, advance):
                    owners.add(entry.command.owner)
                    length_ns = entry.command.time_ns
        return replace(self, participants=frozenset(owners), duration_ns=length_ns)

    def with_traders(self) -> Self:
        own = self.venue.settings.background
        background = Background() if self.flow else own if own.names() else STOCK_TRADERS
        return replace(self, venue=replace(self.venue.changed(background=background), replay=()))

    def files(self) -> list[InputFile]:
        return [self.flow.file] if isinstance(self.flow, FlowFile) else self.flow.files if self.flow else []

    def replay(
        self,
        market: Market,
        skipped: SkippedRecords,
        progress: Callable[[float], None] = lambda bytes_read: None,
        alone_until_ns: int | None = None,
        is_what_if: bool = False,
    ) -> EventSource | None:
        """Make what plays the flow into a new market. The last two arguments are `RecordingPlayer`'s."""
        flow, venue = self.flow, self.venue
        if isinstance(flow, Recording):
            # Every policy of a comparison meets the same queues.
            events = flow.mbo_events(skipped, progress, venue=None if is_what_if else venue, queue=self.queue)
            return RecordingPlayer(events, market, alone_until_ns, is_what_if)
        if flow is None:
            return None
        return Replay(flow.read(venue, skipped, progress), skipped, market, start_ns(venue.settings))
