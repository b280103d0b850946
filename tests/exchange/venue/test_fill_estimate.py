"""The prospects of a passive order, against really placing it and then the incoming one."""

import random

import pytest

from exchange.allocation import Priority
from exchange.allocation.cme import Cme, Top
from exchange.allocation.eurex import Eurex
from exchange.allocation.fifo import Fifo
from exchange.allocation.pro_rata import ProRata
from exchange.allocation.time_pro_rata import TimeProRata
from exchange.engine import preview
from exchange.model.commands import PlaceOrder
from exchange.model.instructions import Instructions
from exchange.model.orders import BUY, SELL, TimeInForce, opposite
from exchange.model.protections import Protections, SelfTrade
from exchange.venue.reporting.fill_estimate import MAX_ORDERS, estimate_fill, usual_sizes
from tests.support.market import Pit, contract, strip

POLICIES = [
    Fifo(),
    ProRata(priority=Priority(10, 25)),
    TimeProRata(2, Priority(10, 25)),
    Cme(2, Top(5, 20), lead_market_makers=(("B", 10), ("ME", 30))),
    Eurex("pro_rata"),
    Eurex("time_pro_rata"),
]


def ask(pit, side, quantity, price, tif="day", symbol="X", sizes=None, **instructions):
    new = PlaceOrder(
        0,
        "ME",
        pit.placed + 1,
        "mine",
        symbol,
        side,
        quantity,
        price,
        TimeInForce(tif),
        instructions=Instructions(**instructions),
    )
    return estimate_fill(pit.group, new, preview(pit.group, new), sizes)


def random_order(rng):
    side, symbol = rng.choice([BUY, SELL]), rng.choice(["MAR", "JUN", "SEP", "MAR-JUN", "JUN-SEP"])
    price = (0 if "-" in symbol else 100) - side * rng.choice([-1, 0, 0, 1, 1, 1, 2])
    terms = {"symbol": symbol, "display": rng.choice([None, None, None, 7])}
    return (side, rng.randint(1, 80), price), terms


def random_market(policy, seed):
    rng = random.Random(seed)
    pit = Pit(*strip(policy, protections=Protections(self_trade=rng.choice([None, *SelfTrade]))))
    for _ in range(rng.randint(5, 50)):
        order, terms = random_order(rng)
        pit.place(*order, owner=rng.choice(["A", "B", "C", "ME"]), **terms)
    return pit, *random_order(rng)


@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: policy.describe())
def test_it_is_what_really_happens(policy):
    partly_filled = 0
    for seed in range(60):
        pit, (side, quantity, price), terms = random_market(policy, seed)
        before = pit.group.states(), [(order.id, order.open) for order in pit.group.live_orders()]
        found = ask(pit, side, quantity, price, **terms)
        assert before == (pit.group.states(), [(order.id, order.open) for order in pit.group.live_orders()])
        pit.place(side, quantity, price, owner="ME", **terms)
        mine = pit.group.order("ME", pit.placed)
        assert (found is None) == (mine is None), seed
        if found is None:
            continue
        assert found.priority == pit.group.books[mine.symbol].ladders[side].has_priority(mine), seed
        assert max(found.shares.values()) == mine.open, seed
        for size, lots in found.shares.items():
            real, _, _ = random_market(policy, seed)
            real.place(side, quantity, price, owner="ME", **terms)
            real.place(opposite(side), size, price, symbol=mine.symbol, owner="TAKER")
            assert real.made().get(mine.id, 0) == lots, (seed, size)
            partly_filled += 0 < lots < mine.open
    assert partly_filled > 30


def test_bettering_the_market_wins_priority_and_standing_back_waits_for_the_better_price():
    pit = Pit(contract(policy=ProRata(priority=Priority(10, 25))))
    pit.buy(100, 100)
    better, behind = (ask(pit, BUY, 50, price, sizes=[120, 20, 20]) for price in (101, 99))
    assert (better.priority, better.ahead, better.shares) == (True, 0, {20: 20, 120: 50})
    assert (behind.priority, behind.ahead, behind.shares) == (False, 100, {20: 0, 120: 20})


def test_an_order_that_would_not_rest_in_an_open_book_has_no_prospect():
    pit = Pit()
    pit.sell(5, 100)
    assert ask(pit, BUY, 5, 100) is None
    assert ask(pit, BUY, 5, 99, "ioc") is None
    assert ask(pit, BUY, 5, 101, stop_price=101) is None
    assert ask(pit, BUY, 9, 100, post_only=True) is None
    pit.phase("pre_open")
    assert ask(pit, BUY, 5, 99) is None


def test_no_incoming_order_is_larger_than_the_contract_allows():
    pit = Pit(contract(protections=Protections(largest_order=30)))
    pit.buy(25, 100)
    assert ask(pit, BUY, 30, 100).shares == {1: 0, 2: 0, 5: 0, 10: 0, 20: 0, 30: 5}
    found = ask(pit, BUY, 30, 100, sizes=[26, 31])
    assert found.shares == {26: 1}
    assert "The largest order in X is 30 lots" in found.reason


def test_the_work_is_bounded():
    pit = Pit(contract(policy=ProRata()))
    for _ in range(MAX_ORDERS):
        pit.buy(10, 100)
    found = ask(pit, BUY, 10, 100, sizes=list(range(20_000, 20_020)))
    assert list(found.shares) == [20_000, 20_001]
    assert found.reason.startswith("Sizes from 20,002 are left out")
    pit.buy(10, 100)
    found = ask(pit, BUY, 10, 100)
    assert (found.shares, found.reason[:15]) == ({}, "More than 5,000")


def test_the_usual_sizes_begin_past_the_better_prices_and_end_by_clearing_the_orders_own():
    assert usual_sizes(ahead=1000, at_price=730) == [1005, 1010, 1020, 1050, 1100, 1200, 1500, 1730]
    assert usual_sizes(ahead=0, at_price=1) == [1]
