"""Seeded random flows on random strips. A failure repeats from the seed in its name."""

import random
from collections import Counter

import msgspec
import pytest

from exchange.allocation import allocate
from exchange.allocation.fifo import Fifo
from exchange.books.floor import Floor
from exchange.books.implied import implied_orders
from exchange.engine import apply
from exchange.limits import WorkLimit
from exchange.values.book_state import BookState
from exchange.values.commands import Command
from exchange.values.events import changed_orders
from exchange.values.orders import BUY, SELL, Order
from exchange.values.trades import Matched
from gateway.store.encoding import pack, unpacker
from tests.support.flows import random_commands, random_strip
from tests.support.market import told
from tests.support.reference import Reference


def flow(seed):
    rng = random.Random(seed)
    contracts = random_strip(rng, plain=seed % 4 == 0)
    return contracts, list(random_commands(rng, contracts, 300, plain=seed % 4 == 0))


def stored(value, kind):
    return unpacker(kind)(pack(value))


def whole(value):
    """Everything that a value holds, found without the help of its own `row` and `copy`."""
    if isinstance(value, list):
        return [whole(each) for each in value]
    if isinstance(value, int | str | None | msgspec.Struct):
        return value
    fields = {
        name: getattr(value, name) for name in dir(value) if not name.startswith(("_", "ahead", "behind"))
    }
    return type(value), {name: whole(field) for name, field in fields.items() if not callable(field)}


@pytest.mark.parametrize("seed", range(120))
def test_the_engine_agrees_with_the_naive_reference(seed):
    contracts, commands = flow(seed)
    most_trades = 2 + seed % 7 if seed >= 80 else 10**9
    floor, reference = Floor(contracts), Reference(contracts, most_trades)
    floor.work.set_limit(WorkLimit(trades=most_trades, looks=10**9, stops=10**9))
    for command in commands:
        assert Counter(told(apply(floor, command))) == Counter(reference.apply(command)), command
        for symbol, book in floor.books.items():
            for side, ladder in book.ladders.items():
                queue = [(order.id, order.open, order.shown) for level in ladder for order in level]
                assert queue == [
                    (order.id, order.open, order.shown) for order in reference.side(symbol, side)
                ]


@pytest.mark.parametrize("seed", range(100, 140))
def test_invariants(seed):
    contracts, commands = flow(seed)
    floor = Floor(contracts)
    last_told = {}
    for command in commands:
        for event in apply(floor, command):
            if isinstance(event, Matched):
                check_match(floor, event, last_told)
            for order in changed_orders(event):
                assert 0 <= order.open <= order.quantity - order.filled
                last_told[order.id] = order
        check_books(floor)
    assert {order.id: whole(order) for order in floor.live_orders()} == {
        order.id: whole(order) for order in last_told.values() if order.open
    }


def check_match(floor, match, last_told):
    lots, cash, filled = Counter(), Counter(), Counter()
    for trade in match.trades:
        legs = floor.books[trade.symbol].contract.legs
        for order in filter(None, (trade.taker, trade.maker)):
            assert trade.lots > 0
            assert order.price is None or (order.price - trade.price) * order.side >= 0, (
                "traded through its limit"
            )
            filled[order.id] += trade.lots
            assert order.filled == last_told[order.id].filled + filled[order.id]
            parts = [(trade.symbol, order.side, trade.price)]
            if legs:
                parts = [
                    (legs[0], order.side, trade.leg_prices[0]),
                    (legs[1], -order.side, trade.leg_prices[1]),
                ]
            for symbol, side, price in parts:
                lots[symbol] += side * trade.lots
                cash[symbol] += side * trade.lots * price
        assert match.auction or trade.maker is None or trade.maker.price == trade.price
    assert not any(lots.values()), "a leg does not net to zero"
    assert not any(cash.values()), "the leg prices do not add up"
    for level in match.levels:
        shares = allocate(
            Fifo() if match.auction else floor.books[level.symbol].contract.policy,
            level.sizes,
            level.lots,
            level.priority_lots,
        )
        assert shares == [filled[order_id] for order_id in level.order_ids], (
            "the record does not repeat the fill"
        )


def check_books(floor):
    for symbol, book in floor.books.items():
        for side in (BUY, SELL):
            ladder, other = book.ladders[side], book.ladders[-side]
            assert all(level.volume == sum(o.shown for o in level) > 0 for level in ladder)
            against = [order.price for order in implied_orders(floor.routes[symbol], other.side)]
            against += [other.best.price] if other.best else []
            assert (
                book.phase != "open"
                or not ladder.best
                or all((price - ladder.best.price) * side > 0 for price in against)
            ), "crossed"


@pytest.mark.parametrize("seed", range(200, 230))
def test_the_same_commands_give_the_same_events_across_snapshots(seed):
    contracts, commands = flow(seed)
    rng = random.Random(seed)
    steady, restarted, last_told = Floor(contracts), Floor(contracts), {}
    for command in commands:
        if rng.random() < 0.1:
            states = stored(restarted.states(), dict[str, BookState])
            orders = stored([order for order in last_told.values() if order.open], list[Order])
            rng.shuffle(orders)
            restarted = Floor(contracts)
            restarted.restore(states, orders)
        events = apply(restarted, stored(command, Command))
        assert whole(events) == whole(apply(steady, command))
        matches = [event for event in events if isinstance(event, Matched)]
        assert whole(stored(matches, list[Matched])) == whole(matches)
        last_told.update((order.id, order) for event in events for order in changed_orders(event))


def test_the_flows_reach_every_feature():
    seen = Counter()
    for seed in range(30):
        contracts, commands = flow(seed)
        floor = Floor(contracts)
        for event in (event for command in commands for event in apply(floor, command)):
            seen[type(event).__name__] += 1
            seen[getattr(event, "reason", "")[:10]] += 1
            seen[getattr(getattr(event, "objection", None), "reason", "")] += 1
            if isinstance(event, Matched):
                seen.update(
                    auction=event.auction,
                    implied=bool(event.aggregates),
                    iceberg=any(o.hidden for o in changed_orders(event)),
                )
    wanted = "auction implied iceberg OrderTriggered self-trade outside_band too_large splitting would_trade not_open"
    assert [
        name for name in [*wanted.split(), "its time h", "the market", "the minimu"] if seen[name] < 10
    ] == []
