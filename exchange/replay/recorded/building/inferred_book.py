"""Price levels and trades become the steps that a feed of orders would have given."""

from typing import final

from exchange.allocation import Policy
from exchange.model.orders import BUY, SELL, Side, is_better, opposite
from exchange.replay.recorded.building.inferred_side import InferredSide
from exchange.replay.recorded.building.mbo_events import Aggressor, Cross, Traded
from exchange.replay.recorded.building.queue_model import QueueModel
from exchange.replay.recorded.building.real_orders import RealOrders
from exchange.replay.recorded.formats.publishers import ICE, NASDAQ
from exchange.replay.recorded.formats.records import AT_TRADE, DEPTH, LEVEL, TRADE, Record


@final
class InferredBook:
    def __init__(self, book: RealOrders, policy: Policy, model: QueueModel) -> None:
        self._book = book
        self._bids = InferredSide(BUY, book, policy, model)
        self._offers = InferredSide(SELL, book, policy, model)

    def play(self, records: list[Record], start: int) -> int:
        """Play any trades at `start` with the levels after them, up to the next trade's row. Returns where it stopped.

        The levels of a trade's own row are played alone, since they are of the time before it.
        """
        trades_end = start
        while trades_end < len(records) and records[trades_end].action is TRADE:
            trades_end += 1
        end, at_trade = trades_end, 0 if trades_end > start else records[start].flags & AT_TRADE
        while end < len(records) and records[end].action is not TRADE:
            record = records[end]
            if record.flags & AT_TRADE != at_trade:
                break
            if record.action is LEVEL:
                side = self._bids if record.side is BUY else self._offers
                side.show(record.price, record.size, record.order_id)
            elif record.action is DEPTH:
                self._bids.restart(record.size)
                self._offers.restart(record.size)
            end += 1
        if trades_end > start:
            self._trade(records[start:trades_end], end > trades_end)
        if end > trades_end:
            self.settle(not at_trade and trades_end == start)
        return end

    def settle(self, is_one_change: bool) -> None:
        self._bids.settle(is_one_change)
        self._offers.settle(is_one_change)

    def _trade(self, trades: list[Record], knows_after: bool) -> None:
        prices: list[Traded] = []
        for place, trade in enumerate(trades):
            side = trade.side or self._side_of(trade)
            following = trades[place + 1] if place + 1 < len(trades) else None
            if side is None:
                self._cross(trade)
            elif following is not None and trade.publisher in ICE and _is_alike(trade, following):
                following.size += trade.size  # ICE has a trade for each order that an aggressor meets.
            else:
                goes_on = following is not None and _goes_on(trade, following)
                prices.append(self._traded(trade, side, goes_on, knows_after))
                if not goes_on:
                    aggressor = Aggressor(trade.number, 0, side)
                    aggressor.prices, prices = prices, []
                    self._book.steps.append(aggressor)

    def _traded(self, trade: Record, side: Side, goes_on: bool, knows_after: bool) -> Traded:
        """Lots beyond the queue were hidden, or implied if there was no queue or the trade has no side."""
        resting, ladder = self._offers if side is BUY else self._bids, self._book.ladder(opposite(side))
        traded, lots = Traded(trade.price), trade.size
        resting.prepare(trade.price, lots, goes_on, knows_after)
        is_implied = trade.side is None or not ladder.reaches(trade.price)
        if is_implied and knows_after:
            lots = min(lots, resting.lots_gone(trade.price))
        rest = trade.size - resting.fill(trade.price, lots, traded.fills)
        traded.lots, traded.is_swept = trade.size, not ladder.reaches(trade.price)
        traded.implied, traded.hidden = (rest, 0) if is_implied else (0, rest)
        return traded

    def _side_of(self, trade: Record) -> Side | None:
        """A trade with no side, such as an implied one, met the orders whose price it has."""
        book = self._book
        if trade.publisher in NASDAQ or book.is_crossed():
            return None
        return SELL if book.bids.best == trade.price else BUY if book.offers.best == trade.price else None

    def _cross(self, trade: Record) -> None:
        is_auction = self._book.is_crossed()
        cross = Cross(trade.price, trade.size, is_auction or trade.publisher in NASDAQ)
        if is_auction:
            self._bids.fill_in_auction(trade.price, trade.size, cross.fills)
            self._offers.fill_in_auction(trade.price, trade.size, cross.fills)
        self._book.steps.append(cross)


def _is_alike(trade: Record, following: Record) -> bool:
    return following.side is trade.side and following.price == trade.price


def _goes_on(trade: Record, following: Record) -> bool:
    """An aggressor has one trade at each price, from the best to the worst."""
    side = trade.side
    return side is not None and following.side is side and is_better(side, following.price, trade.price)
