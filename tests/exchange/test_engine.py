import pytest

from exchange.allocation import Priority
from exchange.allocation.pro_rata import ProRata
from exchange.model.commands import CancelAll
from exchange.model.orders import SELL, TimeInForce
from tests.support.market import Pit, contract


@pytest.fixture
def pit():
    return Pit()


def test_best_price_trades_first_at_the_resting_price_and_the_remainder_rests(pit):
    pit.sell(5, 101)
    pit.sell(5, 100)
    pit.sell(5, 103)
    assert pit.buy(12, 102) == [
        ("accepted", 4, 12),
        ("fill", 4, 5, 100),
        ("fill", 2, 5, 100),
        ("fill", 4, 5, 101),
        ("fill", 1, 5, 101),
    ]
    assert pit.queue() == [(4, 2)]


@pytest.mark.parametrize(("price", "tif"), [(None, "day"), (None, "gtc"), (100, "ioc")])
def test_a_remainder_that_may_not_rest_is_cancelled(pit, price, tif):
    pit.sell(5, 100)
    assert pit.buy(8, price, tif)[1:] == [("fill", 2, 5, 100), ("fill", 1, 5, 100), ("cancelled", 2, 0)]
    assert pit.queue() == []


def test_fill_or_kill_counts_only_what_is_within_its_limit(pit):
    pit.sell(5, 100)
    pit.sell(5, 101)
    assert pit.buy(6, 100, "fok") == [("accepted", 3, 6), ("cancelled", 3, 0)]
    pit.buy(6, 101, "fok")
    assert pit.made() == {1: 5, 2: 1}


def test_a_cancel_needs_the_owner_the_current_id_and_the_side(pit):
    pit.buy(5, 100)
    assert pit.cancel(1, owner="B") == [("refused", 1, "not_live")]
    assert pit.cancel(1, previous="older") == [("refused", 1, "superseded")]
    assert pit.cancel(1, side=SELL) == [("refused", 1, "wrong_side")]
    assert pit.cancel(1, previous="c1") == [("cancelled", 1, 0)]
    assert pit.cancel(1) == [("refused", 1, "not_live")]


def test_cancel_all_leaves_other_owners_alone(pit):
    pit.buy(5, 100)
    pit.buy(6, 100, owner="B")
    assert pit.apply(CancelAll(0, "A", "gone")) == [("cancelled", 1, 0)]
    assert pit.queue() == [(2, 6)]


@pytest.mark.parametrize(
    ("quantity", "price", "queue"),
    [
        (10, 100, [(1, 6), (2, 10)]),
        (7, 100, [(1, 3), (2, 10)]),
        (11, 100, [(2, 10), (1, 7)]),
        (7, 99, [(2, 10), (1, 3)]),
        (4, 100, [(2, 10)]),
        (1, 100, [(2, 10)]),
    ],
)
def test_a_replace_gives_the_new_total_and_only_a_reduction_keeps_its_place(pit, quantity, price, queue):
    pit.buy(10, 100)
    pit.buy(10, 100)
    pit.sell(4, 100)
    pit.replace(1, quantity, price)
    assert pit.queue() == queue
    assert (pit.events[0].order.quantity, pit.events[0].order.filled) == (max(quantity, 4), 4)


def test_a_replace_may_trade_at_once(pit):
    pit.buy(10, 99)
    pit.sell(4, 100)
    assert pit.replace(1, 10, 100, time_in_force=TimeInForce.IOC) == [
        ("replaced", 1, 10),
        ("fill", 1, 4, 100),
        ("fill", 2, 4, 100),
        ("cancelled", 1, 0),
    ]


def test_fifo_matching_does_not_look_down_the_queue(pit):
    for _ in range(500):
        pit.buy(1, 100)
    pit.sell(2, 100)
    (level,) = pit.events[1].levels
    assert (len(level.sizes), level.unlisted) == (14, 486)


class TestPriorityOrder:
    @pytest.fixture
    def pit(self):
        return Pit(contract(policy=ProRata(priority=Priority(collar=50, cap=100))))

    @pytest.mark.parametrize(("size", "made"), [(50, {1: 20, 2: 20}), (51, {1: 40})])
    def test_needs_more_than_the_collar(self, pit, size, made):
        pit.buy(size, 100)
        pit.buy(50, 100)
        pit.sell(40, 100)
        assert pit.made() == made

    def test_cap_counts_over_its_life_and_the_remainder_shares_as_usual(self, pit):
        pit.buy(200, 100)
        pit.buy(100, 100)
        pit.sell(70, 100)
        assert pit.sell(70, 100)[1:] == [
            ("fill", 4, 50, 100),
            ("fill", 1, 50, 100),
            ("fill", 4, 20, 100),
            ("fill", 2, 20, 100),
        ]

    def test_is_lost_for_good_to_a_better_price_of_any_size(self, pit):
        pit.buy(100, 100)
        pit.buy(100, 100)
        pit.buy(1, 101)
        pit.cancel(3)
        pit.sell(40, 100)
        assert pit.made() == {1: 20, 2: 20}

    def test_does_not_pass_to_the_next_order(self, pit):
        for _ in range(3):
            pit.buy(100, 100)
        pit.cancel(1)
        pit.sell(40, 100)
        assert pit.made() == {2: 20, 3: 20}

    def test_only_the_resting_quantity_counts(self, pit):
        pit.sell(10, 100)
        pit.buy(60, 100)
        pit.buy(50, 100)
        pit.sell(40, 100)
        assert pit.made() == {2: 20, 3: 20}

    @pytest.mark.parametrize(("quantity", "made"), [(30, {1: 20}), (101, {2: 9, 1: 11})])
    def test_survives_a_reduction_but_not_an_increase(self, pit, quantity, made):
        pit.buy(100, 100)
        pit.buy(100, 100)
        pit.replace(1, quantity, 100)
        pit.sell(20, 100)
        assert pit.made() == made
