"""Follows one contract through the feed, event by event, and works out its phase, which a feed of orders leaves unsaid."""

from typing import Final, final

from exchange.allocation import Policy
from exchange.model.phases import OPEN, Phase
from exchange.replay.recorded.building.inferred_book import InferredBook
from exchange.replay.recorded.building.mbo_events import MboEvent, Step
from exchange.replay.recorded.building.queue_model import QueueModel
from exchange.replay.recorded.building.real_orders import RealOrders
from exchange.replay.recorded.building.trade_records import bring_cross_forward, play_trades
from exchange.replay.recorded.formats.records import (
    ADD,
    CANCEL,
    CLEAR,
    FILL,
    MODIFY,
    SNAPSHOT,
    TRADE,
    Action,
    Record,
)
from exchange.replay.recorded.prescan import RecordedInstrument

_ANNOUNCED: Final = {Action.HALT: Phase.HALTED, Action.QUOTE: Phase.PRE_OPEN, Action.RESUME: OPEN}


@final
class BookBuilder:
    def __init__(
        self,
        instrument: RecordedInstrument,
        first_ns: int,
        keep_queues: bool,
        policy: Policy,
        model: QueueModel,
    ) -> None:
        """`first_ns` is the time of the recording's first record that is not of a snapshot.

        The policy and the model are used only to infer queues from price levels.
        """
        self._symbol = instrument.symbol
        self._auctions = instrument.auctions
        self._is_depth_limited = instrument.is_depth_limited
        self._first_ns = first_ns
        self._keep_queues = keep_queues
        self._book = RealOrders()
        self._inferred = InferredBook(self._book, policy, model) if instrument.consistency.depth else None
        self._trades = 0
        self._announced = OPEN
        self._phase = Phase.PRE_OPEN if 0 in self._auctions else OPEN

    def follow(self, records: list[Record], time_ns: int, out: list[MboEvent]) -> None:
        if self._inferred is not None:
            self._follow_levels(self._inferred, records, time_ns, out)
            return
        book, phase = self._book, self._phase
        is_snapshot = records[-1].flags & SNAPSHOT != 0
        if is_snapshot:
            book.match_snapshot(records, is_late=time_ns > self._first_ns)
        else:
            self._play(records)
        is_gathering = book.is_crossed() or (phase is not OPEN and self._trades in self._auctions)
        self._phase = Phase.PRE_OPEN if is_gathering and self._announced is OPEN else self._announced
        steps, book.steps = book.steps, []
        if is_snapshot:
            self._one_by_one(steps, time_ns, out)
        elif steps or self._phase is not phase:
            out.append(self._mbo_event(steps, time_ns))

    def _follow_levels(
        self, inferred: InferredBook, records: list[Record], time_ns: int, out: list[MboEvent]
    ) -> None:
        """A trade's row shows the book that the trade met, so that comes first, as an event of its own."""
        if records[0].action is TRADE:
            inferred.settle(False)
            self._take_inferred(time_ns, out)
        place = 0
        while place < len(records):
            place = inferred.play(records, place)
            self._take_inferred(time_ns, out)

    def _take_inferred(self, time_ns: int, out: list[MboEvent]) -> None:
        if steps := self._book.steps:
            self._book.steps = []
            self._phase = Phase.PRE_OPEN if self._book.is_crossed() else OPEN
            out.append(self._mbo_event(steps, time_ns))

    def end_day(self, time_ns: int, out: list[MboEvent]) -> None:
        """No real order, Day order or halt outlives it, and what follows is played as if the data began there."""
        self._book.clear()
        self._book.is_whole = False
        steps, self._book.steps, self._phase = self._book.steps, [], Phase.CLOSED
        self._one_by_one(steps, time_ns, out)
        self._announced = OPEN
        self._phase = Phase.PRE_OPEN if self._trades in self._auctions else OPEN
        out.append(self._mbo_event([], time_ns))

    def opening(self, time_ns: int, out: list[MboEvent]) -> None:
        """What brings an empty book to where this one stands."""
        self._one_by_one(self._book.as_changes(), time_ns, out)

    def _one_by_one(self, steps: list[Step], time_ns: int, out: list[MboEvent]) -> None:
        """So that no one command is as large as a book."""
        out.append(self._mbo_event([], time_ns))
        for step in steps:
            out.append(self._mbo_event([step], time_ns))

    def _mbo_event(self, steps: list[Step], time_ns: int) -> MboEvent:
        return MboEvent(
            time_ns, self._symbol, steps, self._phase, self._book.bids.best, self._book.offers.best
        )

    def _play(self, records: list[Record]) -> None:
        place, has_sought_cross = 0, False
        while place < len(records):
            if records[place].action is FILL and not has_sought_cross:
                has_sought_cross = True
                bring_cross_forward(records, place)
            if records[place].action is not TRADE:
                self._apply(records[place])
                place += 1
                continue
            end, has_added = place, False
            while end < len(records) and not (has_added and records[end].action is TRADE):
                has_added = has_added or records[end].action is ADD
                self._trades += records[end].action is TRADE
                end += 1
            for record in play_trades(records[place:end], self._book, self._keep_queues, self._drops_stale()):
                self._apply(record)
            place = end

    def _apply(self, record: Record) -> None:
        action = record.action
        if action is ADD or action is MODIFY:
            if self._drops_stale():
                self._book.remove_crossed_by(record)
            self._book.put(record)
        elif action is CANCEL:
            self._book.cancel(record)
        elif action is CLEAR:
            self._book.clear()
            self._book.is_whole = True
        elif action in _ANNOUNCED:
            self._announced = _ANNOUNCED[action]

    def _drops_stale(self) -> bool:
        """An order that is crossed or traded through must have left while it was too deep to be reported."""
        return self._is_depth_limited and self._announced is OPEN
