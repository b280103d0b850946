"""A real aggressor meets the real queue and the simulated orders, and the contract's policy shares it."""

from exchange.allocation.in_turn import oldest_first
from exchange.book.book import Book, Ladder
from exchange.book.group import BookGroup
from exchange.book.level import Level
from exchange.matching.leg_prices import when_orders_meet
from exchange.matching.matching import Match, Touch, share_aggregates, within_work_limit
from exchange.matching.recorded.orders import reduce_order, resize, synthetic_ioc
from exchange.model.events import Event, OrderCancelled
from exchange.model.orders import Order, is_better, opposite
from exchange.model.phases import OPEN
from exchange.model.recorded import RECORDED, RealPrice, Sweep


def sweep(group: BookGroup, book: Book, step: Sweep, events: list[Event]) -> None:
    taker = (
        synthetic_ioc(book, step.order_id, step.side, step.prices[-1].price, step.lots, events)
        if step.lots
        else None
    )
    ladder = book.ladders[opposite(step.side)]
    for real in step.prices:
        unpaid = real.fills
        if taker is not None and book.phase is OPEN:
            _take_better_simulated(group, taker, ladder, real.price, events)
        if taker is not None and taker.open:
            unpaid = _take_price(group, book, taker, real, step.is_what_if, events)
        for order_id, really in unpaid.items():
            if (order := group.order(RECORDED, order_id)) is not None:
                reduce_order(group, book, order, order.open - really, events)
    if taker is not None and taker.open:
        taker.set_open(0)
        events.append(OrderCancelled(taker.revised(group.clock.now_ns), reason="nothing more to trade with"))


def _take_better_simulated(
    group: BookGroup, taker: Order, ladder: Ladder, price: int, events: list[Event]
) -> None:
    """A real order at a better price shows that this aggressor could not trade there, so nor can a simulated one."""
    while taker.open and (level := ladder.best) is not None and is_better(ladder.side, level.price, price):
        touch = Touch(level.price, level, [])
        if _has_real_orders(level) or not within_work_limit(group, taker, touch):
            return
        events.append(Match(group, taker, level.price).take(touch))


def _has_real_orders(level: Level) -> bool:
    return level.oldest().owner == RECORDED or RECORDED in [order.owner for order in level]


def _take_price(
    group: BookGroup, book: Book, taker: Order, real: RealPrice, is_what_if: bool, events: list[Event]
) -> dict[int, int]:
    """Returns the real fills of the orders that got nothing here."""
    level, unpaid = book.ladders[opposite(taker.side)].at(real.price), dict(real.fills)
    reach = taker.open if real.is_swept else min(taker.open, real.lots())
    ahead = min(reach, real.unknown)
    match, leg_prices = Match(group, taker, real.price), when_orders_meet(group, book, real.price)
    shares: list[tuple[Order, int]] = []
    if level is not None and book.phase is not OPEN:
        shares = _as_recorded(level, real, reach - ahead)
    elif level is not None and (lots := _for_the_queue(group, book, level, real, reach - ahead)):
        shares = match.share(book, book.ladders[opposite(taker.side)], level, lots)
        if not is_what_if and _only_moves_real_lots(shares, real):
            shares = _as_recorded(level, real, lots)
            match.event.levels.clear()
    left = reach - ahead
    for order, share in shares:
        left -= share
        if order.owner == RECORDED and (really := min(unpaid.pop(order.id, 0), order.open)) != share:
            resize(book, order, order.open - really + share)
        match.trade(book=book, price=real.price, lots=share, taker=taker, maker=order, leg_prices=leg_prices)
    if unseen := ahead + min(left, real.hidden + real.implied):
        maker = synthetic_ioc(book, real.synthetic_id, opposite(taker.side), real.price, unseen, events)
        match.trade(book=book, price=real.price, lots=unseen, taker=taker, maker=maker, leg_prices=leg_prices)
    if match.event.trades:
        events.append(match.event)
    return unpaid


def _only_moves_real_lots(shares: list[tuple[Order, int]], real: RealPrice) -> bool:
    """Then the exchange knew something that the feed does not show."""
    lots, differs = 0, False
    for order, share in shares:
        if order.owner != RECORDED:
            return False
        lots, differs = lots + share, differs or share != real.fills.get(order.id)
    return differs and lots == sum(real.fills.values())


def _as_recorded(level: Level, real: RealPrice, lots: int) -> list[tuple[Order, int]]:
    orders = [order for order in level if order.id in real.fills]
    shares = oldest_first([min(real.fills[order.id], order.open) for order in orders], lots)
    return [(order, share) for order, share in zip(orders, shares, strict=True) if share]


def _for_the_queue(group: BookGroup, book: Book, level: Level, real: RealPrice, lots: int) -> int:
    """How many of the lots go to the orders that are shown, and not to hidden or implied ones."""
    if not lots:
        return 0
    if not real.is_swept:
        unseen = (real.hidden + real.implied) * lots // (real.lots() - real.unknown)
        return min(lots - unseen, level.volume)
    if real.implied and lots < level.volume + real.implied:
        return share_aggregates(group, book, [level.volume, real.implied], lots, 0)[0]
    return min(lots, level.volume)
