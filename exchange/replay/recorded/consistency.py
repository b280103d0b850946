"""Finds the signs that a file's rows have been sorted, filtered or repeated since the feed was recorded.

Such a file still plays, and gives wrong fills. Some signs never occur in a genuine feed, so one is enough.
Others occur now and then, and count only beyond a share of the records that could have shown them. CME's
conventions are known best, so its allowance is the smallest.
"""

from collections import deque
from enum import Enum
from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.errors import UserError
from exchange.model.orders import is_better
from exchange.replay.recorded.building.grouping import MAX_EVENT_NS
from exchange.replay.recorded.building.real_orders import MAX_ORDERS
from exchange.replay.recorded.formats.data_file import DataFile
from exchange.replay.recorded.formats.mbo import MAX_DELAY_NS
from exchange.replay.recorded.formats.publishers import CME, ICE
from exchange.replay.recorded.formats.records import (
    ADD,
    AT_TRADE,
    CANCEL,
    CLEAR,
    DEPTH,
    FILL,
    LEVEL,
    MODIFY,
    NOTHING,
    SNAPSHOT,
    TRADE,
    Action,
    Record,
)
from exchange.replay.recorded.gaps import Gap, Pause
from exchange.replay.recorded.refusals import refusal
from exchange.text import printable

FEWEST_SIGNS: Final = 10
CME_SHARE: Final = 0.002
FILL_SHARE: Final = 0.05
"""Of the fills that change no order, elsewhere, and of LOBSTER's that are out of turn."""
USUAL_SHARE: Final = 0.25
MAX_TRADE_NS: Final = 10**6
"""From a trade to its fills, and from them to their effects."""
MAX_STEP_BACK_NS: Final = 10**9
BATCHES_KEPT: Final = 4
"""The latest, in which a repeated record is looked for."""
MANY_RECORDS: Final = 1000

_CURE: Final = (
    "Give the rows as they were recorded, each once: choose with --symbol, --from and --until, "
    'and if you must sort, use sort_values("{}", kind="stable"). --skip-invalid plays on'
)


class Sign(Enum):
    BACKWARDS = "it was received before an earlier row, so the rows have been sorted or files that overlap have been joined"
    LATE_CLEAR = "a snapshot's clear comes after its orders, so the rows have been sorted"
    REPEATED = (
        "an earlier row says the same, so rows have been repeated, as when files that overlap are joined"
    )
    ONE_WAY = "orders trade, but none is added or none is cancelled, so the A or C rows have been removed"
    NO_TRADE = "a fill has no trade before it, so the rows have been sorted or the T rows removed"
    NO_FILLS = (
        "a trade has no fills, though it changes an order, so the rows have been sorted or the F rows removed"
    )
    NO_EFFECT = "a fill never changes its order, so the rows have been sorted or C or M rows removed"
    NO_ORDER = (
        "the order is not in the book, despite a snapshot, so the rows have been sorted or some removed"
    )
    OUT_OF_TURN = "it belongs before an earlier row with the same time, so the rows have been sorted"


@final
class Signs:
    """The signs in one file."""

    def __init__(self, file: DataFile, skip_invalid: bool, recent: deque[list[Record]]) -> None:
        self._skip_invalid = skip_invalid
        self.fills = self.trades = self.changes = self.cancels = self.adds = 0
        self.is_lobster = file.format.is_depth_limited
        self.later_fills = 0
        """LOBSTER's that follow another of the same aggressor."""
        self.latest_ns = 0
        """When the latest record of any instrument was received."""
        self.recent = recent
        """The latest batches of records, of this file and those before it."""
        self._file = file
        self._found: dict[Sign, tuple[Record, int]] = {}
        self.doubt = ""
        """What was wrong, if the file is played nonetheless."""

    def certain(self, sign: Sign, record: Record, more: str = "") -> None:
        if not self.doubt:
            where, problem = self._file.where(record), sign.value + more
            if not self._skip_invalid:
                cure = _CURE.format("time" if self.is_lobster else "ts_recv")
                raise refusal(self._file.file, where, f"{problem}. {cure}.")
            self.doubt = printable(f"{self._file.path}: {where}: {problem}. The fills may be wrong.")

    def refusal_of(self, record: Record, problem: str) -> UserError:
        return refusal(self._file.file, self._file.where(record), problem)

    def possible(self, sign: Sign, record: Record) -> None:
        first, count = self._found.get(sign, (record, 0))
        self._found[sign] = first, count + 1

    def judge(self) -> None:
        """At the end of the file."""
        if (
            self.trades >= FEWEST_SIGNS
            and self.adds * self.cancels == 0
            and self.adds + self.cancels >= MANY_RECORDS
        ):
            self.certain(Sign.ONE_WAY, self.recent[-1][-1])
        chances = {
            Sign.NO_FILLS: self.trades,
            Sign.NO_ORDER: self.changes,
            Sign.OUT_OF_TURN: self.later_fills,
        }
        for sign, (first, count) in self._found.items():
            is_rare = sign is Sign.NO_EFFECT or sign is Sign.OUT_OF_TURN
            share = CME_SHARE if first.publisher == CME else FILL_SHARE if is_rare else USUAL_SHARE
            is_common = count >= FEWEST_SIGNS and count > share * chances.get(sign, self.fills)
            if is_common or (sign is Sign.NO_FILLS and not self.fills and count == self.trades):
                self.certain(sign, first, f" (rows like it: {count:,})")


@final
@mypyc_attr(acyclic=True)
class _Order:
    def __init__(self, size: int, added_ns: int) -> None:
        self.size = size
        self.added_ns = added_ns


@final
class Consistency:
    """Follows one instrument's records, through all of its files."""

    def __init__(self) -> None:
        self.gaps: list[Gap] = []
        self.depth = 0
        """It is the number of price levels that the data shows, or 0 if it shows orders."""
        self.has_levels_between_trades = False
        self._orders: dict[int, _Order] = {}
        self._has_snapshot = False
        self._is_whole = False
        self._pause: Pause | None = None
        self._before_pause: dict[int, _Order] = {}
        """The orders from before it that no record has named since. They are kept apart until it is judged."""
        self._last_fill: Record | None = None
        self._last_filled_added_ns = 0
        self._last: Record | None = None
        self._trade: Record | None = None
        self._is_trade_unfilled = False
        self._has_ended_an_instant = False
        """Until then, the file may have been cut in the middle of an event."""
        self._without_trade: list[Record] = []
        self._without_effect: dict[int, Record] = {}

    def note(self, record: Record, signs: Signs) -> None:
        last, action = self._last, record.action
        if action is NOTHING:
            return
        self._last = record
        if record.flags & SNAPSHOT or action is CLEAR:
            self._judge_pause(signs)
            self._is_whole = True
        if record.received_ns > signs.latest_ns:
            signs.latest_ns = record.received_ns
        elif record.received_ns and signs.latest_ns - record.received_ns > MAX_DELAY_NS:
            signs.certain(Sign.BACKWARDS, record)
        if last is not None:
            if record.received_ns < last.received_ns and record.received_ns:
                _check_step_back(record, last, signs)
            if record.time_ns != last.time_ns:
                self._has_ended_an_instant = True
                if self._without_effect or self._without_trade:
                    self._give_up_waiting(record, signs)
        pause = self._pause
        is_of_an_order = action is ADD or action is CANCEL or action is MODIFY
        if pause is not None and is_of_an_order and record.order_id not in self._orders:
            self._hear(record, pause, signs)
        if self.depth or action is DEPTH:
            self._note_level_data(record, last, signs)
        elif action is ADD:
            self._add(record, signs)
        elif action is CANCEL or action is MODIFY:
            self._change(record, signs)
        elif action is TRADE:
            self._note_trade(record, signs)
        elif action is FILL:
            self._fill(record, last, signs)
        elif action is CLEAR:
            if (
                last is not None
                and last.action is ADD
                and record.flags & last.flags & SNAPSHOT
                and record.time_ns == last.time_ns
            ):
                signs.certain(Sign.LATE_CLEAR, record)
            self._orders.clear()
            self._without_effect.clear()

    def _note_level_data(self, record: Record, last: Record | None, signs: Signs) -> None:
        action = record.action
        if action is LEVEL and not record.flags & AT_TRADE:
            self.has_levels_between_trades = True
        elif action is DEPTH and (self.depth or last is None):
            self.depth = min(self.depth or record.size, record.size)
        elif action is not LEVEL and action is not TRADE:
            raise signs.refusal_of(
                record,
                f"{record.symbol} is given both as orders and as price levels. Play one kind at a time.",
            )

    def look_into(
        self, from_ns: int, until_ns: int, is_between_files: bool, is_unusual: bool, signs: Signs
    ) -> None:
        """The next records are to show whether the data has a gap between these times."""
        self._judge_pause(signs)
        self._pause = Pause(from_ns, until_ns, is_between_files, is_unusual, self._is_whole)
        self._before_pause, self._orders = self._orders, {}

    def _judge_pause(self, signs: Signs) -> None:
        pause, self._pause = self._pause, None
        if pause is None:
            return
        if pause.is_gap():
            self.gaps.append(Gap(pause.from_ns, pause.until_ns, True))
            self._has_snapshot = self._is_whole = False
        else:
            self._before_pause.update(self._orders)
            self._orders = self._before_pause
            for record in pause.strangers if self._has_snapshot else []:
                if record.action is not ADD:
                    signs.possible(Sign.NO_ORDER, record)
        self._before_pause = {}

    def _hear(self, record: Record, pause: Pause, signs: Signs) -> None:
        """For a record of an order that has not been named since the pause."""
        order = self._before_pause.pop(record.order_id, None)
        if order is not None and record.action is not ADD:
            self._orders[record.order_id] = order
            pause.known += 1
        elif order is not None or _needs_its_order(record):
            pause.strangers.append(record)
        if pause.has_heard_enough():
            self._judge_pause(signs)

    def end_file(self, signs: Signs) -> None:
        """The next file may begin in the middle of an event."""
        self._judge_pause(signs)
        self._count_fills_without_trade(signs)
        self._has_ended_an_instant = False
        self._without_effect.clear()

    def _count_fills_without_trade(self, signs: Signs) -> None:
        for fill in self._without_trade:
            signs.possible(Sign.NO_TRADE, fill)
        self._without_trade.clear()

    def _add(self, record: Record, signs: Signs) -> None:
        known = self._orders.get(record.order_id)
        signs.adds += 1
        self._last_fill = None
        if record.flags & SNAPSHOT:
            self._has_snapshot = True
        elif (
            known is not None
            and record.order_id
            and (known.added_ns, known.size) == (record.time_ns, record.size)
        ):
            signs.certain(Sign.REPEATED, record)
        self._put(record, 0 if record.flags & SNAPSHOT else record.time_ns)

    def _put(self, record: Record, added_ns: int) -> None:
        if len(self._orders) >= MAX_ORDERS:  # Some feeds let orders go unannounced.
            self._orders.clear()
            self._has_snapshot = self._is_whole = False
        self._orders[record.order_id] = _Order(record.size, added_ns)

    def _change(self, record: Record, signs: Signs) -> None:
        order, trade = self._orders.get(record.order_id), self._trade
        signs.changes += 1
        if record.action is CANCEL:
            signs.cancels += 1
        if self._without_effect:
            self._without_effect.pop(record.order_id, None)
        if self._is_trade_unfilled and trade is not None and _is_part_of(trade, record):
            self._is_trade_unfilled = False
            signs.possible(Sign.NO_FILLS, trade)
        if order is None:
            if self._has_snapshot and self._pause is None and _needs_its_order(record):
                signs.possible(Sign.NO_ORDER, record)
            if record.action is MODIFY:
                self._put(record, 0)
            return
        order.size = record.size if record.action is MODIFY else order.size - record.size
        if order.size <= 0:
            del self._orders[record.order_id]

    def _note_trade(self, record: Record, signs: Signs) -> None:
        self._trade, self._is_trade_unfilled = record, record.publisher not in ICE
        if record.side is None:
            self._without_trade.clear()  # They were the fills of this cross.
            return
        signs.trades += 1
        if self._without_trade and _is_part_of(record, self._without_trade[-1]):
            signs.certain(Sign.NO_TRADE, self._without_trade[-1])

    def _fill(self, record: Record, last: Record | None, signs: Signs) -> None:
        signs.fills += 1
        trade, self._is_trade_unfilled = self._trade, False
        if record.order_id in self._orders:
            self._without_effect[record.order_id] = record
        if signs.is_lobster:
            self._check_turn(record, signs)
        if last is None or not self._has_ended_an_instant:
            return
        follows = last.action is TRADE or last.action is FILL
        if (
            trade is not None
            and abs(record.time_ns - trade.time_ns) <= MAX_TRADE_NS
            and (follows or trade.side is None or record.publisher != CME)
        ):
            return
        if record.publisher == CME:
            signs.certain(Sign.NO_TRADE, record)
        elif len(self._without_trade) < MAX_ORDERS:
            self._without_trade.append(record)

    def _check_turn(self, fill: Record, signs: Signs) -> None:
        """On Nasdaq, an aggressor meets the shown orders by price and then by age."""
        order, before, side = self._orders.get(fill.order_id), self._last_fill, fill.side
        added_ns = 0 if order is None else order.added_ns
        if before is not None and side is not None and before.side is side and before.time_ns == fill.time_ns:
            signs.later_fills += 1
            is_older = fill.price == before.price and 0 < added_ns < self._last_filled_added_ns
            if is_older or is_better(side, fill.price, before.price):
                signs.possible(Sign.OUT_OF_TURN, fill)
        self._last_fill, self._last_filled_added_ns = fill, added_ns

    def _give_up_waiting(self, record: Record, signs: Signs) -> None:
        if self._without_trade and record.time_ns - self._without_trade[-1].time_ns > MAX_EVENT_NS:
            self._count_fills_without_trade(signs)
        trade = self._trade
        if trade is None or record.time_ns - trade.time_ns > MAX_TRADE_NS:
            self._without_effect.pop(record.order_id, None)
            for fill in self._without_effect.values():
                signs.possible(Sign.NO_EFFECT, fill)
            self._without_effect.clear()


def _check_step_back(record: Record, last: Record, signs: Signs) -> None:
    """It was received before the last. A clock may step back a little, but then takes both times with it."""
    step_ns = last.received_ns - record.received_ns
    if (record.flags | last.flags) & SNAPSHOT:
        if step_ns > MAX_DELAY_NS:
            signs.certain(Sign.BACKWARDS, record)
    elif record.time_ns >= last.time_ns or step_ns > MAX_STEP_BACK_NS:
        signs.certain(Sign.BACKWARDS, record)
    elif not signs.doubt:
        for batch in signs.recent:
            for earlier in batch:
                if earlier is record:
                    return
                if earlier.received_ns == record.received_ns and _content(earlier) == _content(record):
                    signs.certain(Sign.REPEATED, record)


def _needs_its_order(record: Record) -> bool:
    """Other venues than CME may modify an order that they never added."""
    return record.action is CANCEL or (record.action is MODIFY and record.publisher == CME)


def _content(record: Record) -> tuple[str, Action, int, int]:
    return record.symbol, record.action, record.order_id, record.size


def _is_part_of(trade: Record, record: Record) -> bool:
    """Whether it is about an order that the trade's aggressor could have met."""
    return (
        record.time_ns == trade.time_ns
        and record.price == trade.price
        and trade.side is not None
        and record.side is not trade.side
    )
