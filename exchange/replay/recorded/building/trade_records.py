"""From an event's trade and fill records to its aggressors and auctions."""

from typing import final

from exchange.limits import MAX_LOTS
from exchange.model.orders import Side, is_better, opposite
from exchange.replay.recorded.building.mbo_events import Aggressor, Cross, Traded
from exchange.replay.recorded.building.real_orders import RealOrders
from exchange.replay.recorded.formats.publishers import ICE, NASDAQ
from exchange.replay.recorded.formats.records import CANCEL, CROSS, FILL, HIDDEN, MODIFY, TRADE, Record


@final
class _Print:
    """A trade record, with its fills."""

    def __init__(self, trade: Record) -> None:
        self.trade = trade
        self.fills: list[Record] = []
        self.side = trade.side
        self.key = 0 if trade.publisher in ICE else trade.order_id
        """The aggressor's order ID, or 0."""
        self.is_cross = trade.side is None and (trade.flags & CROSS != 0 or trade.publisher in NASDAQ)


def is_auction(trade: Record, filled: int) -> bool:
    """It has no aggressor, and its fills count both sides."""
    return trade.side is None and filled > trade.size


def bring_cross_forward(records: list[Record], place: int) -> None:
    """The fill at that place has no trade before it. If the next trade has no side, it is their cross, and goes first."""
    for later in range(place, len(records)):
        if records[later].action is TRADE:
            if records[later].side is None:
                records[later].flags |= CROSS
                records.insert(place, records.pop(later))
            return


def play_trades(records: list[Record], book: RealOrders, keep_queues: bool, drop_stale: bool) -> list[Record]:
    """The records start with a trade. Returns those that change the book and are still to be applied.

    An order that they cancel unfilled goes first: self-match prevention took it out of the aggressor's way.
    """
    book.older.clear()
    prints: list[_Print] = []
    involved: set[int] = set()
    for record in records:
        if record.action is TRADE:
            prints.append(_Print(record))
            involved.add(prints[-1].key)
        elif record.action is FILL:
            prints[-1].fills.append(record)
            involved.add(record.order_id)
    if records[0].publisher in ICE:
        involved.update(_infer_fills(prints, records, book))
    unfilled = [each for each in records if each.action is CANCEL and each.order_id not in involved]
    for run in _by_aggressor(prints, book):
        first, side = run[0], run[0].side
        if side is None:
            book.steps.append(_cross(first, book))
            continue
        aggressor = Aggressor(first.trade.number, first.key, side)
        for each in [] if book.is_whole else run:
            if each.fills and each.fills[0].order_id != each.key:
                book.note_first_filled(each.fills[0].order_id)
        if keep_queues:
            aggressor.queues = book.ladder(opposite(side)).queues_up_to(run[-1].trade.price)
            aggressor.self_matched = [each.order_id for each in unfilled]
        for record in unfilled:
            book.cancel(record)
        unfilled = []
        for each in run:
            _add_to(aggressor, each, book, drop_stale)
        book.steps.append(aggressor)
    return unfilled + [
        each
        for each in records
        if each.action is not TRADE
        and each.action is not FILL
        and (each.action is not CANCEL or each.order_id in involved)
    ]


def _infer_fills(prints: list[_Print], records: list[Record], book: RealOrders) -> set[int]:
    """Give fills to the trades that have none, and return the orders that got them.

    A trade filled the order whose ID it has, or else those that its event reduces at its price.
    """
    named = {fill.order_id for each in prints for fill in each.fills}
    reductions: dict[tuple[Side | None, int], dict[int, int]] = {}
    for record in records:
        if (record.action is CANCEL or record.action is MODIFY) and record.order_id not in named:
            order, lots = book.by_key.get(record.order_id), record.size
            if record.action is MODIFY:
                lots = MAX_LOTS if order is None else order.open - record.size
            level = (record.side, record.price) if order is None else (order.side, order.price)
            if lots > 0:
                reductions.setdefault(level, {})[record.order_id] = lots
    for each in prints:
        trade, left = each.trade, each.trade.size
        if each.fills or trade.side is None:
            continue
        side, own = opposite(trade.side), book.by_key.get(trade.order_id)
        reduced = reductions.get((side, trade.price), {})
        if own is not None and own.side is side and own.price == trade.price:
            reduced.pop(own.key, None)
            reduced = {own.key: left}
        while left and reduced:
            key = next(iter(reduced))
            lots = min(left, reduced[key])
            each.fills.append(Record(trade.number, trade.time_ns, trade.symbol, FILL, side, 0, lots, key, 0))
            named.add(key)
            left, reduced[key] = left - lots, reduced[key] - lots
            if not reduced[key]:
                del reduced[key]
    return named


def _by_aggressor(prints: list[_Print], book: RealOrders) -> list[list[_Print]]:
    runs: list[list[_Print]] = []
    for each in prints:
        trade, last = each.trade, runs[-1][-1].trade if runs else None
        if trade.side is None and not each.is_cross:
            each.side = _side_from_fills(each, book)
        if (
            last is not None
            and trade.side is not None
            and trade.side is last.side
            and each.key == runs[-1][-1].key
            and not is_better(trade.side, last.price, trade.price)
        ):
            runs[-1].append(each)
        else:
            runs.append([each])
    return runs


def _side_from_fills(each: _Print, book: RealOrders) -> Side | None:
    """In an implied trade the aggressor is in another book, and only the orders of one side are filled here."""
    orders = [book.by_key.get(fill.order_id) for fill in each.fills]
    sides = {
        fill.side if order is None else order.side for fill, order in zip(each.fills, orders, strict=True)
    }
    known = [side for side in sides if side is not None]
    if len(known) != 1 or is_auction(each.trade, sum([fill.size for fill in each.fills])):
        return None
    return opposite(known[0])


def _add_to(aggressor: Aggressor, each: _Print, book: RealOrders, drop_stale: bool) -> None:
    price, resting = each.trade.price, opposite(aggressor.side)
    ladder, filled = book.ladder(resting), 0
    if drop_stale and each.fills:
        book.remove_up_to(resting, price + resting)
    if not aggressor.prices or aggressor.prices[-1].price != price:
        aggressor.prices.append(Traded(price))
    traded = aggressor.prices[-1]
    for fill in each.fills:
        order = book.by_key.get(fill.order_id)
        if (fill.side if order is None else order.side) is aggressor.side or (
            aggressor.key and fill.order_id == aggressor.key
        ):
            aggressor.key = fill.order_id
            continue
        filled += fill.size
        if order is None:
            traded.unknown += fill.size
            book.older[fill.order_id] = price
            continue
        shown = min(fill.size, order.open) if order.price == price else 0
        traded.hidden += fill.size - shown
        if shown:
            traded.fills[order.key] = traded.fills.get(order.key, 0) + shown
            ladder.fill(order, shown)
    unnamed = max(each.trade.size - filled, 0)
    if each.trade.flags & HIDDEN:
        traded.hidden += unnamed
    else:
        traded.implied += unnamed
    traded.lots += filled + unnamed
    traded.is_swept = not ladder.reaches(price)
    amended = book.by_key.get(aggressor.key) if aggressor.key else None
    if amended is not None and amended.side is aggressor.side:
        book.leave_queue(amended)


def _cross(each: _Print, book: RealOrders) -> Cross:
    trade = each.trade
    filled = sum([fill.size for fill in each.fills])
    cross = Cross(trade.price, trade.size, each.is_cross or is_auction(trade, filled))
    for fill in each.fills:
        order = book.by_key.get(fill.order_id)
        if order is not None and order.open and fill.size:
            shown = min(fill.size, order.open)
            cross.fills[order.key] = cross.fills.get(order.key, 0) + shown
            book.ladder(order.side).reduce(order, shown)
    return cross
