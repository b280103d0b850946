"""The feed's orders in one contract, and what each add, modify, cancel and snapshot does to them."""

from typing import Final, final

from exchange.errors import UserError
from exchange.model.orders import BUY, SELL, Side, opposite
from exchange.replay.recorded.building.mbo_events import Change, Place, Step
from exchange.replay.recorded.building.real_book import RealLadder, RealOrder
from exchange.replay.recorded.formats.records import ADD, Action, Record

MAX_ORDERS: Final = 2_000_000

KEPT: Final = Place.KEPT
BACK: Final = Place.BACK
BACK_UNRANKED: Final = Place.BACK_UNRANKED
FRONT: Final = Place.FRONT


@final
class RealOrders:
    def __init__(self) -> None:
        self.bids = RealLadder(BUY)
        self.offers = RealLadder(SELL)
        self.by_key: dict[int, RealOrder] = {}
        self.steps: list[Step] = []
        """What has been done since they were last taken."""
        self.is_whole = False
        """Whether a snapshot or a clear has shown that no order is missing."""
        self.older: dict[int, int] = {}
        """By key, the prices of the orders that the latest trades filled and the file never added."""
        self._last_inferred = 0

    def ladder(self, side: Side) -> RealLadder:
        return self.bids if side is BUY else self.offers

    def is_crossed(self) -> bool:
        return self.offers.best is not None and self.bids.reaches(self.offers.best)

    def put(self, record: Record, place: Place = BACK) -> None:
        """An add or a modify. Only a modify to the same price and no more lots keeps its place."""
        side, order = record.side, self.by_key.get(record.order_id)
        assert side is not None
        if order is not None and (order.side is not side or not record.size):
            self.remove(order)
            order = None
        if order is None:
            if not record.size:
                return
            if len(self.by_key) >= MAX_ORDERS:
                raise UserError(f"{record.symbol} has more than {MAX_ORDERS:,} orders at once.")
            order = self.by_key[record.order_id] = RealOrder(record.order_id, side, record.price, record.size)
            if record.action is not ADD and not self.is_whole and place is BACK:
                order.may_be_older = True
                if self.older.get(order.key) == order.price:
                    place = FRONT
        elif order.price == record.price and record.action is not ADD:
            if record.size <= order.open:
                order.size = record.size
                self.reduce(order, record.size)
                return
            if not order.open:
                place = BACK_UNRANKED
        ladder = self.ladder(side)
        if order.turn:
            order.may_be_older = False
        ladder.reduce(order, order.open)
        order.price, order.size = record.price, record.size
        self._join(order, place)

    def add_inferred(self, side: Side, price: int, lots: int, place: Place, is_guessed: bool) -> None:
        if len(self.by_key) >= MAX_ORDERS:
            raise UserError(f"the levels of one instrument come to more than {MAX_ORDERS:,} orders at once.")
        self._last_inferred += 1
        order = self.by_key[self._last_inferred] = RealOrder(self._last_inferred, side, price, lots)
        order.is_guessed = is_guessed
        self._join(order, place)

    def _join(self, order: RealOrder, place: Place) -> None:
        ladder = self.ladder(order.side)
        ladder.join(order, place is BACK)
        if place is FRONT:
            ladder.move_to_front(order)
        self.steps.append(Change(order.key, order.side, order.price, order.open, place))

    def note_first_filled(self, key: int) -> None:
        """An order that may be older than the file is taken to be so, if nothing at its price traded before it."""
        order = self.by_key.get(key)
        if order is None or not order.may_be_older or not order.open:
            return
        ladder = self.ladder(order.side)
        if not ladder.has_traded_since(order):
            ladder.move_to_front(order)
            self.steps.append(Change(order.key, order.side, order.price, order.open, FRONT))

    def cancel(self, record: Record) -> None:
        """One for an order that the file never added is about nothing that is in the book."""
        order = self.by_key.get(record.order_id)
        if order is not None:
            order.size -= record.size
            if order.size <= 0:
                self.remove(order)
            elif order.size < order.open:
                self.reduce(order, order.size)

    def remove(self, order: RealOrder) -> None:
        del self.by_key[order.key]
        self.reduce(order, 0)

    def leave_queue(self, order: RealOrder) -> None:
        """For an order that has been amended to trade. A modify brings back what is left of it."""
        if order.open:
            self.ladder(order.side).reduce(order, order.open)
            self.steps.append(Change(order.key, order.side, order.price, 0, BACK))

    def remove_up_to(self, side: Side, price: int | None) -> None:
        for order in self.ladder(side).orders_up_to(price):
            self.remove(order)

    def clear(self) -> None:
        self.remove_up_to(BUY, None)
        self.remove_up_to(SELL, None)

    def remove_crossed_by(self, record: Record) -> None:
        if record.side is not None and self.ladder(opposite(record.side)).reaches(record.price):
            self.remove_up_to(opposite(record.side), record.price)

    def match_snapshot(self, records: list[Record], is_late: bool) -> None:
        """Make the book the snapshot's. Orders that already stand as it has them keep their places.

        It is late if the recording began before it.
        """
        listed = {record.order_id: record for record in records if record.action is ADD}
        for order in list(self.by_key.values()):
            if order.key not in listed:
                self.remove(order)
        if is_late and not self.is_whole:
            self._put_older_first(list(listed.values()))
        self.is_whole = True
        last_turns: dict[tuple[Side | None, int], int] = {}
        for record in listed.values():
            level, known = (record.side, record.price), self.by_key.get(record.order_id)
            if known is not None and (level not in last_turns or known.turn > last_turns[level]):
                record.action = Action.MODIFY
            self.put(record, BACK_UNRANKED)
            last_turns[level] = self.by_key[record.order_id].turn

    def as_changes(self) -> list[Step]:
        """What would build this book in an empty one."""
        orders = self.bids.orders_up_to(None) + self.offers.orders_up_to(None)
        return [Change(each.key, each.side, each.price, each.open, BACK_UNRANKED) for each in orders]

    def _put_older_first(self, listed: list[Record]) -> None:
        """The orders that a first snapshot lists ahead of all that the file added are older than the file."""
        reached: set[tuple[Side | None, int]] = set()
        older: list[Record] = []
        for record in listed:
            level, known = (record.side, record.price), self.by_key.get(record.order_id)
            if known is not None and not known.may_be_older and known.turn > 0:
                reached.add(level)
            elif level not in reached:
                older.append(record)
        for record in older[::-1]:
            self.put(record, FRONT)

    def reduce(self, order: RealOrder, lots: int) -> None:
        if lots < order.open:
            self.ladder(order.side).reduce(order, order.open - lots)
            self.steps.append(Change(order.key, order.side, order.price, lots, KEPT))
