"""A recording played into a market by hand, with a simulated order in it."""

from exchange.model.commands import PlaceOrder
from exchange.model.instructions import Instructions
from exchange.model.orders import BUY, SELL, Side, TimeInForce
from exchange.model.recorded import RECORDED
from exchange.model.trades import Matched
from exchange.replay.entries import SkippedRecords
from exchange.replay.opening import input_files
from exchange.replay.recorded.building.queue_model import QueueModel
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.playing.player import RecordingPlayer
from exchange.venue.timeline.timeline import Timeline
from pitsim.analysis.run import new_market
from pitsim.analysis.scenario import Scenario
from tests.support.mbo import START_NS
from tests.support.simulated_gateway import venue_of


class Replayed:
    """ES has a tick of 1, so a price in ticks is the price."""

    def __init__(
        self, paths, matching="fifo", choice=None, skip_invalid=False, queue="proportional", **venue
    ):
        listed = {"contracts": [{"symbol": "ES", "tick_size": 1, "matching": matching}]} | venue
        scenario = Scenario.open(venue_of(listed), input_files(paths), choice or Choice(), skip_invalid)
        self.recording, self.venue = scenario.flow, scenario.venue
        self.market, self.skipped, self.matches = new_market(self.venue), SkippedRecords(), []
        self.market.listeners.append(
            lambda events: self.matches.extend(e for e in events if type(e) is Matched)
        )
        self.player = RecordingPlayer(
            self.recording.mbo_events(self.skipped, queue=QueueModel(queue)), self.market
        )
        self.timeline = Timeline(self.venue, self.market, self.recording.start_ns)
        self.timeline.add(self.player)

    def until(self, second=None):
        """With no time, until the recording ends."""
        until_ns = self.recording.until_ns if second is None else START_NS + round(second * 10**9)
        while self.timeline.step(until_ns):
            pass
        return self

    def order(self, side, lots, price, symbol="ES", lasts=TimeInForce.GTC, **instructions):
        order_id = self.market.next_order_id(symbol)
        command = PlaceOrder(0, "GUEST", order_id, "", symbol, Side(side), lots, price, lasts)
        command.instructions = Instructions(**instructions)
        return self.market.run(symbol, command)

    def buy(self, *terms, **instructions):
        return self.order(BUY, *terms, **instructions)

    def sell(self, *terms, **instructions):
        return self.order(SELL, *terms, **instructions)

    def queue(self, side, symbol="ES"):
        """(price, lots, whether it is the guest's)"""
        ladder = self.market.book(symbol).ladders[Side(side)]
        return [(level.price, order.shown, order.owner != RECORDED) for level in ladder for order in level]

    def trades(self):
        return [(trade.price, trade.lots) for match in self.matches for trade in match.trades]

    def simulated_fills(self):
        trades = [trade for match in self.matches for trade in match.trades]
        return [(each.price, each.lots) for each in trades if "GUEST" in (each.taker.owner, each.maker.owner)]

    def phase(self, symbol="ES"):
        return self.market.book(symbol).phase
