"""Everything about a run but the algorithm."""

from dataclasses import dataclass

from gateway.config import Venue
from gateway.flows.entries import Omissions
from gateway.flows.files import FlowFile
from gateway.flows.opening import Flow
from gateway.flows.replay import Replay
from gateway.market.clock import start_ns
from gateway.market.market import Market


@dataclass(frozen=True)
class Scenario:
    venue: Venue
    flow: Flow | None
    flow_participants: frozenset[str]
    duration_ns: int
    latency_ms: float = 0.0
    jitter_ms: float = 0.0

    def replay(self, market: Market, omissions: Omissions) -> Replay | None:
        """Of a user's own order flow."""
        if not isinstance(self.flow, FlowFile):
            return None
        return Replay(self.flow.read(self.venue, omissions), omissions, market, start_ns(self.venue.settings))
