"""Orders from before a file that has no snapshot."""

import pytest

from exchange.book.group import BookGroup
from exchange.model.orders import BUY
from tests.support.mbo import write_dbn
from tests.support.recorded import Replayed


@pytest.fixture
def joined(tmp_path):
    """The guest bids for 9 at 100, behind order 1."""

    def joined(lines, matching="fifo"):
        market = Replayed([write_dbn(tmp_path / "feed.dbn", ["1 A B 100 5 #1", *lines])], matching).until(2)
        market.buy(9, 100)
        return market.until()

    return joined


def sale(second, lots, key, left):
    effect = f"M B 100 {left}" if left else f"C B 100 {lots}"
    return [
        f"{second} T A 100 {lots} more",
        f"{second} F B 100 {lots} #{key} more",
        f"{second} {effect} #{key}",
    ]


def test_one_that_is_filled_in_part_stays_ahead_even_after_a_restart(joined):
    market = joined(sale(3, 2, 7, left=28) + sale(4, 8, 7, left=20))
    assert (market.simulated_fills(), market.queue(BUY)) == (
        [],
        [(100, 20, False), (100, 5, False), (100, 9, True)],
    )
    again = BookGroup(market.venue.contracts)
    again.restore({}, [order.copy() for order in market.market.live_orders()])
    assert [order.open for order in again.book("ES").ladders[BUY].best] == [20, 5, 9]


def test_it_takes_priority_from_an_order_that_only_seemed_to_better_the_market(joined):
    market = joined(sale(3, 2, 7, left=28), {"algorithm": "pro_rata", "priority": {"collar": 1, "cap": 30}})
    assert market.market.book("ES").ladders[BUY].priority_lots() == 0


def test_one_first_seen_in_a_modify_is_ahead_if_it_is_the_next_to_trade(joined):
    assert joined(["3 M B 100 20 #7", *sale(4, 8, 7, left=12)]).simulated_fills() == []


def test_one_first_seen_in_a_modify_is_behind_if_another_trades_before_it(joined):
    market = joined(["3 M B 100 20 #7", *sale(4, 5, 1, left=0), *sale(5, 8, 7, left=12)])
    assert market.simulated_fills() == [(100, 8)]


def test_a_later_snapshot_puts_them_ahead_in_its_order(joined):
    listed = [f"9 A B 100 {lots} #{key} snapshot" for key, lots in [(6, 60), (7, 20), (8, 80), (1, 5)]]
    market = joined(["3 M B 100 20 #7", *listed])
    assert [lots for _, lots, _ in market.queue(BUY)] == [60, 20, 80, 5, 9]
