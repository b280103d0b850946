"""The rules that CME Globex has under all of its algorithms, and that other venues do not."""

import pytest

from exchange.allocation.cme import Cme
from exchange.allocation.fifo import Fifo
from exchange.model.orders import BUY, SELL
from tests.exchange.book.test_strategies import AB, BC, FLY, implied
from tests.support.curve import Curve, months, strategy
from tests.support.market import Pit, contract, strip

GLOBEX = pytest.mark.parametrize("matching", ["cme", {"algorithm": "fifo", "globex": True}])


@GLOBEX
def test_a_butterfly_is_made_of_either_calendar_and_two_legs(matching):
    curve = Curve(months("ABC", matching=matching), FLY, AB, BC)
    curve.offer("AB", 5, 1), curve.bid("B", 1, 100), curve.offer("C", 5, 102)
    assert curve.bid("ABC", 1, 3) == [
        "ABC 1 at 3 (101 100 102)",
        "B 1 at 100",
        "C 1 at 102",
        "AB 1 at 1 (101 100)",
    ]
    curve.cancel(1), curve.cancel(3)
    curve.offer("A", 5, 100), curve.bid("B", 1, 99), curve.bid("BC", 5, -4)
    assert curve.bid("ABC", 1, 5) == [
        "ABC 1 at 5 (100 99 103)",
        "A 1 at 100",
        "B 1 at 99",
        "BC 1 at -4 (99 103)",
    ]


@pytest.mark.parametrize(("matching", "bids"), [("cme", {"100": 4}), ("pro_rata", {})])
def test_such_a_route_implies_orders_in_the_body(matching, bids):
    curve = Curve(months("ABC", matching=matching), FLY, AB)
    curve.offer("ABC", 4, 3), curve.bid("AB", 5, 1), curve.bid("C", 5, 102)
    assert implied(curve, "B", BUY) == bids


def test_there_is_no_such_route_if_it_could_put_the_wing_off_its_tick():
    legs = months("A", tick_size="2", matching="cme") + months("BC", matching="cme")
    curve = Curve(legs, FLY, AB)
    curve.offer("AB", 5, 1), curve.bid("B", 1, 100), curve.offer("C", 5, 102)
    assert curve.bid("ABC", 1, 3) == []


@pytest.mark.parametrize(("matching", "bids"), [("cme", {"99": 7}), ("pro_rata", {"100": 2, "99": 7})])
def test_an_implied_bid_that_locks_an_implied_offer_is_hidden_but_trades(matching, bids):
    curve = Curve(months("ABCD", matching=matching), *[strategy("calendar", "A" + far) for far in "BCD"])
    curve.bid("AB", 2, 0), curve.bid("B", 2, 100)
    curve.offer("AC", 3, 0), curve.offer("C", 3, 100)
    curve.bid("AD", 7, 0), curve.bid("D", 7, 99)
    assert (implied(curve, "A", BUY), implied(curve, "A", SELL)) == (bids, {"100": 3})
    assert curve.offer("A", 1, 99)[0] == "A 1 at 100"


@pytest.mark.parametrize(
    ("sizes", "lots", "shares"),
    [([3, 3], 3, [3, 0]), ([6, 3, 2, 1], 4, [4, 0, 0, 0]), ([2, 50, 50], 20, [2, 12, 6])],
)
def test_the_fifo_share_goes_to_the_explicit_orders_and_then_to_the_routes(sizes, lots, shares):
    assert Cme(fifo_percent=40, levelling=True).share_aggregates(sizes, lots, 0) == shares


@pytest.mark.parametrize(
    ("policy", "account", "queue"),
    [
        (Cme(), "Y", [2, 1]),
        (Fifo(True), "Y", [2, 1]),
        (Cme(), "", [1, 2]),
        (Cme(), None, [1, 2]),
        (Fifo(), "Y", [1, 2]),
    ],
)
def test_a_change_of_account_loses_the_place(policy, account, queue):
    pit = Pit(contract(policy=policy))
    pit.buy(10, 100), pit.buy(10, 100)
    pit.replace(1, 10, 100, account=account)
    assert [order_id for order_id, _ in pit.queue()] == queue


def fills_of(order_id, reports):
    return [report[2] for report in reports if report[:2] == ("fill", order_id)]


@pytest.mark.parametrize(
    ("policy", "lots", "fills"),
    [(Cme(), 40, [30]), (Fifo(True), 99, [30]), (Cme(), 39, [10, 10, 9]), (Fifo(), 40, [10, 10, 10])],
)
def test_an_order_that_takes_a_whole_level_fills_each_iceberg_once(policy, lots, fills):
    pit = Pit(contract(policy=policy))
    pit.buy(30, 100, display=10), pit.buy(10, 100)
    assert fills_of(1, pit.sell(lots, 100)) == fills


@pytest.mark.parametrize(("lots", "fills"), [(35, [30]), (34, [10, 10, 9])])
def test_to_do_so_it_must_take_the_implied_orders_at_that_price_too(lots, fills):
    pit = Pit(*strip(Cme()))
    pit.buy(30, 100, symbol="MAR", display=10)
    pit.buy(5, 100, symbol="JUN"), pit.buy(5, 0, symbol="MAR-JUN")
    assert fills_of(1, pit.sell(lots, 100, symbol="MAR")) == fills
