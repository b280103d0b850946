import pytest

from exchange.allocation.fifo import Fifo
from exchange.allocation.pro_rata import ProRata
from exchange.model.orders import SELL
from exchange.model.protections import Protections, SelfTrade
from tests.support.market import Pit, contract


def protected(policy=None, **rules):
    return Pit(contract(policy=policy, reference_price=100, protections=Protections(**rules)))


def test_stops_cascade():
    pit = Pit()
    for price in (100, 101, 103):
        pit.sell(1, price)
    pit.buy(2, 102, stop_price=101)
    pit.buy(1, None, stop_price=100)
    assert pit.buy(1, 100)[3:] == [
        ("triggered", 5, 1),
        ("fill", 5, 1, 101),
        ("fill", 2, 1, 101),
        ("triggered", 4, 2),
    ]
    assert pit.queue() == [(4, 2)]
    assert pit.buy(1, None, stop_price=101) == [("rejected", 7, "terms")]


def test_only_an_icebergs_shown_part_has_weight_and_its_refill_goes_to_the_back():
    pit = Pit(contract(policy=ProRata()))
    pit.buy(100, 100, display=2)
    pit.buy(30, 100)
    pit.sell(16, 100)
    assert pit.made() == {1: 1, 2: 15}
    pit.sell(8, 100)
    assert pit.queue() == [(2, 8), (1, 2)]
    pit.sell(106, 100, "fok")
    assert pit.made() == {1: 98, 2: 8}


def test_an_iceberg_cannot_be_made_of_endless_refills():
    assert Pit().buy(1001, 100, display=1) == [("rejected", 1, "terms")]


def test_minimum_quantity_and_post_only():
    pit = Pit()
    pit.sell(4, 100)
    assert pit.buy(9, 100, minimum=5)[1:] == [("cancelled", 2, 0)]
    assert pit.buy(9, 100, post_only=True) == [("rejected", 3, "would_trade")]
    pit.buy(9, 99, post_only=True)
    assert pit.replace(4, 9, 100) == [("refused", 4, "would_trade")]
    pit.buy(9, 100, minimum=4)
    assert pit.queue() == [(5, 5), (4, 9)]


def test_a_one_sided_band_refuses_only_high_bids_and_low_offers():
    pit = protected(price_band=2, one_sided_band=True)
    assert pit.buy(1, 103) == [("rejected", 1, "outside_band")]
    assert pit.sell(1, 97) == [("rejected", 2, "outside_band")]
    assert pit.buy(1, 50) + pit.sell(1, 150) == [("accepted", 3, 1), ("accepted", 4, 1)]
    assert pit.sell(1, None)[-1] == ("cancelled", 5, 0), "a market order still stays within the band"
    assert pit.events[-1].reason.endswith("nothing more to trade with inside the price band")
    assert pit.replace(3, 1, 103) == [("refused", 3, "outside_band")]


def test_the_price_band_follows_the_last_trade_and_holds_market_orders_too():
    pit = protected(price_band=2, largest_order=50)
    assert pit.buy(51, 100) == [("rejected", 1, "too_large")]
    assert pit.sell(1, 103) == [("rejected", 2, "outside_band")]
    pit.sell(2, 102)
    pit.buy(1, 102)
    pit.sell(1, 104)
    pit.buy(1, 100)
    pit.sell(1, 100)
    pit.buy(9, None)
    assert pit.queue(SELL) == [(5, 1)]


@pytest.mark.parametrize(
    ("policy", "prevention", "made", "cancelled"),
    [
        (Fifo(), "cancel_resting", {1: 5, 3: 3}, [2]),
        (Fifo(), "cancel_incoming", {1: 5}, [4]),
        (Fifo(), "cancel_both", {1: 5}, [2, 4]),
        (ProRata(), "cancel_resting", {1: 4, 3: 4}, [2]),
        (ProRata(), "cancel_incoming", {}, [4]),
        (ProRata(), "cancel_both", {}, [2, 4]),
    ],
)
def test_self_trade_prevention(policy, prevention, made, cancelled):
    pit = protected(policy, self_trade=SelfTrade(prevention))
    for owner in "BAB":
        pit.buy(5, 100, owner=owner)
    reports = pit.sell(8, 100)
    assert (pit.made(), [report[1] for report in reports if report[0] == "cancelled"]) == (made, cancelled)


def test_fill_or_kill_does_not_count_its_owners_orders_or_cancel_them_for_nothing():
    pit = protected(self_trade=SelfTrade.CANCEL_RESTING)
    pit.buy(5, 100)
    pit.buy(5, 100, owner="B")
    assert pit.sell(6, 100, "fok")[1:] == [("cancelled", 3, 0)]


def test_order_splitting_warns_or_rejects():
    warning, rejecting = protected(orders_per_level=1), protected(orders_per_level=1, reject_splitting=True)
    for pit in (warning, rejecting):
        pit.buy(5, 100)
        pit.buy(5, 100, owner="B")
        assert not pit.events[0].warning
        pit.buy(5, 100)
    assert "Order splitting" in warning.events[0].warning
    assert rejecting.queue() == [(1, 5), (2, 5)]
