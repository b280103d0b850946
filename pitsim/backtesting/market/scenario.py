"""Everything about a run but the algorithm."""

from dataclasses import dataclass

from exchange.config import Venue
from exchange.replay.entries import SkippedRecords
from exchange.replay.files import FlowFile
from exchange.replay.opening import Flow
from exchange.replay.replay import Replay
from exchange.venue.clock import start_ns
from exchange.venue.market import Market


@dataclass(frozen=True)
class Scenario:
    venue: Venue
    flow: Flow | None
    flow_participants: frozenset[str]
    duration_ns: int
    latency_ms: float = 0.0
    jitter_ms: float = 0.0

    def replay(self, market: Market, skipped: SkippedRecords) -> Replay | None:
        """Of a user's own order flow."""
        if not isinstance(self.flow, FlowFile):
            return None
        return Replay(self.flow.read(self.venue, skipped), skipped, market, start_ns(self.venue.settings))
