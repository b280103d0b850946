import pytest

from exchange.allocation.fifo import Fifo
from exchange.allocation.pro_rata import ProRata
from exchange.matching.auction import uncrossing
from exchange.model.commands import PassTime
from exchange.model.orders import BUY, SELL
from tests.support.market import Pit, contract, strip


def called(bids, offers, reference=0):
    pit = Pit(contract(policy=ProRata(), reference_price=reference))
    pit.phase("auction")
    for side, orders in ((BUY, bids), (SELL, offers)):
        for price, lots in orders:
            if lots:
                pit.place(side, lots, price)
    return pit


@pytest.mark.parametrize(
    ("bids", "offers", "price", "lots"),
    [
        ([10, 20, 30, 40, 50, 70, 100, 1, 30], [30, 100, 1, 25, 1, 100, 90, 4, 6], 46, 200),
        ([10, 20, 30, 40, 50, 30, 100, 1, 30], [30, 100, 1, 25, 0, 50, 90, 4, 6], 47, 150),
    ],
)
def test_the_published_auctions(bids, offers, price, lots):
    pit = called(*(zip(range(51, 42, -1), sizes, strict=True) for sizes in (bids, offers)))
    assert uncrossing(pit.group.books["X"])[:2] == (price, lots)
    pit.phase("open")
    assert {trade.price for trade in pit.events[1].trades} == {price}
    assert sum(pit.made().values()) == lots


@pytest.mark.parametrize(
    ("bid", "offered", "reference", "price"),
    [(9, 5, 0, 10**9), (5, 9, 10**9, 10), (5, 5, 77, 77), (5, 5, 0, 10)],
)
def test_ties_go_to_the_side_of_the_surplus_and_then_the_reference(bid, offered, reference, price):
    assert uncrossing(called([(10**9, bid)], [(10, offered)], reference).group.books["X"]).price == price


def test_an_auction_allocates_by_price_and_time_even_under_pro_rata():
    pit = called([(100, 6)], [(100, 5), (100, 50), (99, 2)])
    pit.phase("open")
    assert pit.made() == {4: 2, 2: 4}


def test_routes_stop_for_a_halt_and_are_uncrossed_on_resuming():
    pit = Pit(*strip(Fifo()))
    pit.buy(5, 100, symbol="JUN")
    pit.phase("halted", "JUN")
    pit.sell(5, 101, symbol="MAR")
    assert pit.buy(8, 3, symbol="MAR-JUN") == [("accepted", 3, 8)]
    pit.buy(1, 3, symbol="MAR-JUN")
    assert pit.buy(1, 1, symbol="JUN") == [("rejected", 5, "not_open")]
    assert pit.phase("open", "JUN") == [("fill", 3, 5, 1), ("fill", 2, 5, 101), ("fill", 1, 5, 100)]
    assert pit.queue(symbol="MAR-JUN") == [(3, 3), (4, 1)]


def test_day_orders_expire_at_the_close_and_gtd_orders_at_their_time():
    pit = Pit()
    pit.buy(1, 99)
    pit.buy(1, None, stop_price=105)
    pit.buy(1, 99, "gtc")
    pit.buy(1, 99, "gtd", expire_ns=1000)
    assert pit.phase("closed") == [("cancelled", 1, 0), ("cancelled", 2, 0)]
    assert pit.apply(PassTime(999)) == []
    assert pit.apply(PassTime(1000)) == [("cancelled", 4, 0)]
    assert (pit.events[0].order.status, pit.queue()) == ("expired", [(3, 1)])
