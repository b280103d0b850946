import pytest

from exchange.allocation import Priority
from exchange.allocation.fifo import Fifo
from exchange.allocation.pro_rata import ProRata
from exchange.allocation.time_pro_rata import TimeProRata
from exchange.model.contracts import linked_groups
from exchange.model.orders import BUY, SELL
from tests.support.market import Pit, contract, strip


@pytest.mark.parametrize(
    ("policy", "fills"),
    [
        (ProRata(), [8, 17, 5, 10, 10, 10, 15, 13, 12, 25, 25]),
        (TimeProRata("rank"), [13, 12, 8, 12, 5, 15, 10, 17, 8, 34, 16]),
    ],
)
def test_the_eleven_orders_of_notice_2908(policy, fills):
    pit = Pit(*strip(policy))
    for symbol, side, price, sizes in [
        ("MAR", BUY, 19100, [50, 100]),
        ("MAR-JUN", SELL, 20, [10, 20, 20]),
        ("JUN-SEP", BUY, 30, [20, 30]),
        ("SEP", BUY, 19050, [50, 50]),
        ("JUN", BUY, 19080, [50, 50]),
    ]:
        for size in sizes:
            pit.place(side, size, price, symbol=symbol)
    pit.sell(100, 19080, symbol="JUN")
    assert [lots for _, lots in sorted(pit.made().items())] == fills
    assert [(a.books, a.size, a.lots) for a in pit.events[1].aggregates] == [
        (["MAR", "MAR-JUN"], 50, 25),
        (["JUN-SEP", "SEP"], 50, 25),
        ([], 100, 50),
    ]


def test_implied_in_at_a_negative_price():
    pit = Pit(*strip(Fifo()))
    pit.sell(10, 100, symbol="MAR")
    pit.buy(4, 103, symbol="JUN")
    assert pit.buy(6, 0, symbol="MAR-JUN")[1:] == [
        ("fill", 3, 4, -3),
        ("fill", 1, 4, 100),
        ("fill", 2, 4, 103),
    ]
    assert pit.events[1].trades[0].leg_prices[0] == 100


def june_bid_twice(policy, explicit):
    """Order 3 is explicit in June. Orders 1 and 2 imply 10 lots at the same price, and are older."""
    pit = Pit(*strip(policy))
    pit.buy(10, 105, symbol="MAR")
    pit.sell(10, 5, symbol="MAR-JUN")
    pit.buy(explicit, 100, symbol="JUN")
    return pit


@pytest.mark.parametrize(
    ("policy", "made"),
    [
        (Fifo(), {3: 10, 1: 1, 2: 1}),
        (ProRata(), {3: 5, 1: 6, 2: 6}),
        (ProRata(priority=Priority(5, 5)), {3: 7, 1: 4, 2: 4}),
    ],
)
def test_how_aggregates_share(policy, made):
    pit = june_bid_twice(policy, 10)
    pit.sell(11, 100, symbol="JUN")
    assert pit.made() == made


def test_fill_or_kill_follows_a_route_down_both_its_books():
    pit = june_bid_twice(Fifo(), 1)
    pit.buy(3, 104, symbol="MAR")
    pit.sell(9, 6, symbol="MAR-JUN")
    assert pit.sell(15, 98, "fok", "JUN")[1:] == [("cancelled", 6, 0)]
    pit.sell(14, 98, "fok", "JUN")
    assert pit.made() == {3: 1, 1: 10, 2: 10, 4: 3, 5: 3}


def test_two_spread_orders_price_the_near_leg_at_its_last_trade_or_else_its_reference():
    pit = Pit(*strip(Fifo()))
    pit.buy(2, 3, symbol="MAR-JUN")
    pit.sell(1, 3, symbol="MAR-JUN")
    assert pit.events[1].trades[0].leg_prices[0] == 100
    pit.buy(1, 107, symbol="MAR")
    pit.sell(1, 107, symbol="MAR")
    pit.sell(1, 3, symbol="MAR-JUN")
    assert pit.events[1].trades[0].leg_prices[0] == 107


def test_a_spread_without_implied_orders_trades_only_with_itself():
    pit = Pit(*strip(Fifo(), implied=False))
    pit.sell(1, 100, symbol="MAR")
    pit.buy(1, 100, symbol="JUN")
    assert pit.buy(1, 9, symbol="MAR-JUN") == [("accepted", 3, 1)]


def test_only_contracts_joined_by_spreads_share_an_engine():
    groups = linked_groups([*strip(Fifo()), contract("ALONE", number=9)])
    assert sorted(sorted(c.symbol for c in group) for group in groups) == [
        ["ALONE"],
        ["JUN", "JUN-SEP", "MAR", "MAR-JUN", "SEP"],
    ]
