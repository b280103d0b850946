"""Gathers a file's records into events, each in one instrument.

The LAST flag ends an event, but venues differ: some set it on a trade whose fills are still to come,
or give one aggressor a trade for each order that it meets, and a file may not have it at all.
Nasdaq gives the fills of a cross before its trade, and ICE may give each record of an event its own time.
"""

from typing import Final, final

from exchange.errors import UserError
from exchange.replay.recorded.formats.publishers import ICE
from exchange.replay.recorded.formats.records import (
    AT_TRADE,
    CANCEL,
    CLEAR,
    FILL,
    LAST,
    MODIFY,
    SNAPSHOT,
    TRADE,
    Record,
)

MAX_EVENT_NS: Final = 10**9
ICE_SEQUENCE_NS: Final = 1000
"""ICE's times are in microseconds, and their last three digits number the messages."""
MAX_ICE_PAUSE_NS: Final = 10**6
"""Between the records of an event that no flag has ended."""
MAX_RECORDS: Final = 2_000_000
"""In the events that have not ended yet, of which a snapshot is one."""


@final
class _Event:
    def __init__(self) -> None:
        self.records: list[Record] = []
        self.trade: Record | None = None
        self.filled: set[int] = set()

    def awaits_cross(self) -> bool:
        """Whether it has fills that no trade has yet accounted for."""
        return self.trade is None and len(self.filled) > 0

    def add(self, record: Record) -> None:
        self.records.append(record)
        if record.action is TRADE:
            self.trade = record
        elif record.action is FILL:
            self.filled.add(record.order_id)

    def goes_on_with(self, record: Record) -> bool:
        last, trade, action = self.records[-1], self.trade, record.action
        if record.flags & SNAPSHOT:
            return action is not CLEAR and (
                last.flags & SNAPSHOT != 0 or (last.action is CLEAR and len(self.records) == 1)
            )
        if last.flags & SNAPSHOT:
            return False
        gap_ns = abs(record.time_ns - last.time_ns)
        if last.flags & AT_TRADE:
            return not gap_ns
        is_of_the_trade = action is FILL or (
            (action is CANCEL or action is MODIFY) and record.order_id in self.filled
        )
        if self.awaits_cross():
            is_cross = action is TRADE and record.side is None
            return not gap_ns or (gap_ns <= MAX_EVENT_NS and (is_of_the_trade or is_cross))
        if trade is None:
            return not gap_ns and not last.flags & LAST
        is_ice = trade.publisher in ICE
        if not last.flags & LAST:
            return is_of_the_trade or gap_ns < (MAX_ICE_PAUSE_NS if is_ice else 1)
        if gap_ns >= (ICE_SEQUENCE_NS if is_ice else 1):
            return False
        if action is TRADE:
            is_unnamed = is_ice or (not record.order_id and not trade.order_id)
            return is_unnamed and not gap_ns and record.side is not None and record.side is trade.side
        if is_ice and last.action is TRADE and (action is CANCEL or action is MODIFY):
            return True
        return is_of_the_trade and (action is FILL or last.action is FILL)

    def is_over_by(self, record: Record) -> bool:
        """For a record at another time, in another instrument."""
        last = self.records[-1]
        if last.flags & SNAPSHOT:
            return not record.flags & SNAPSHOT
        is_ended = last.flags & LAST != 0 and not self.awaits_cross()
        return is_ended or record.time_ns - last.time_ns > MAX_EVENT_NS


@final
class Grouper:
    def __init__(self) -> None:
        self._open: dict[str, _Event] = {}
        self._held = 0
        self._time_ns = 0

    def events_of(self, records: list[Record]) -> list[list[Record]]:
        """Those that have ended."""
        events: list[list[Record]] = []
        for record in records:
            event = self._event_for(record, events) if self._open else None
            self._time_ns = record.time_ns
            if event is None:
                action = record.action
                if (
                    record.flags == LAST
                    and action is not TRADE
                    and action is not FILL
                    and action is not CLEAR
                ):
                    events.append([record])
                    continue
                event = self._open[record.symbol] = _Event()
            event.add(record)
            self._held += 1
        if self._held > MAX_RECORDS:
            raise UserError(
                f"record {records[-1].number:,} is in an event of more than {MAX_RECORDS:,} records."
            )
        return events

    def rest(self) -> list[list[Record]]:
        return [event.records for event in self._open.values()]

    def _event_for(self, record: Record, events: list[list[Record]]) -> _Event | None:
        own = self._open.get(record.symbol)
        if record.time_ns != self._time_ns and len(self._open) > (own is not None):
            for symbol, event in list(self._open.items()):
                if event is not own and event.is_over_by(record):
                    self._end(symbol, events)
        if own is None or own.goes_on_with(record):
            return own
        self._end(record.symbol, events)
        return None

    def _end(self, symbol: str, events: list[list[Record]]) -> None:
        events.append(self._open.pop(symbol).records)
        self._held -= len(events[-1])
