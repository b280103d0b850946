"""The conventions of ICE, Eurex and Nasdaq."""

import pytest

from exchange.model.orders import BUY
from tests.support.mbo import write_dbn
from tests.support.recorded import Replayed


@pytest.fixture
def replay(tmp_path):
    def replay(publisher, lines, *more):
        lines = [line if "publisher" in line else f"{line} publisher={publisher}" for line in lines]
        return Replayed([write_dbn(tmp_path / "feed.dbn", lines, {1: "ES", 2: "NQ"})], *more)

    return replay


@pytest.mark.parametrize(("book", "off_book"), [(57, 84), (99, 100), (101, 103)])
def test_block_trades_are_left_out_and_counted(replay, book, off_book):
    block = f"T A 99.5 3000 publisher={off_book}"
    market = replay(book, [f"0 {block}", "1 A B 100 5 #1", f"3 {block}", "4 A B 99 1 #2"]).until(2)
    market.buy(5, 101)
    assert market.until().trades() == []
    assert market.skipped.lines() == [
        "left out, block trades and others that were agreed away from the book: 2 (the first is record 1)"
    ]


ICE_BOOK = ["1 A B 100 100 #1", "1 A B 100 100 #2", "1 A B 100 200 #3"]


@pytest.mark.parametrize("first_trade_id", [0, 7000])
@pytest.mark.parametrize("has_fills", [True, False])
@pytest.mark.parametrize("effect", ["C", "M"])
@pytest.mark.parametrize(("step_ns", "flag"), [(0, "more"), (1, "more"), (0, "")])
def test_an_ice_aggressor_is_shared_once(replay, first_trade_id, has_fills, effect, step_ns, flag):
    lines = []
    for order, lots in [(1, 10), (2, 10), (3, 20)]:
        time = f"5.{order * step_ns:09}"
        lines += [f"{time} T A 100 {lots} #{first_trade_id + order} {flag}"]
        lines += [f"{time} F B 100 {lots} #{order} {flag}"] * has_fills
        lines += [f"{time} {effect} B 100 {lots if effect == 'C' else 9 * lots} #{order} {flag}"]
    market = replay(99, ICE_BOOK + lines, "pro_rata").until(2)
    market.buy(100, 100)
    assert (market.until().simulated_fills(), market.player.divergence()["real_aggressors"]) == (
        [(100, 8)],
        1,
    )
    assert [lots for _, lots, _ in market.queue(BUY)] == [90, 90, 180, 92]


def test_two_ice_aggressors_stay_two(replay):
    lines = ["5 T A 100 10 #71 more", "5 C B 100 10 #1", "5.001 T A 100 10 #72 more", "5.001 C B 100 10 #1"]
    assert replay(99, ICE_BOOK + lines).until().player.divergence()["real_aggressors"] == 2


NASDAQ_BOOK = ["1 A B 101 30 #1", "1 A B 100 50 #2", "1 A A 103 10 #3"]
EXECUTIONS = ["5 F B 100 30 #1 more", "5 C B 101 30 #1", "5 F B 100 20 #2 more", "5 C B 100 20 #2"]


@pytest.mark.parametrize(("price", "fills"), [(102, [(100, 40)]), (100, []), (99, [])])
@pytest.mark.parametrize(
    "cross",
    [
        [*EXECUTIONS, "5 T N 100 900"],
        [*EXECUTIONS, "5.00001 A B 7 1 #9 @2", "5.00002 T N 100 900"],
        ["5 T N 100 900", *EXECUTIONS],
    ],
)
def test_a_better_bid_is_filled_in_a_nasdaq_cross(replay, cross, price, fills):
    market = replay(2, NASDAQ_BOOK + cross).until(2)
    assert market.phase() == "open"
    market.buy(40, price)
    assert (market.until().simulated_fills(), market.market.book("ES").volume) == (fills, 900)
    assert [each for each in market.queue(BUY) if not each[2]] == [(100, 30, False)]


def test_at_the_price_of_a_nasdaq_cross_a_simulated_order_gets_what_a_later_order_got(replay):
    lines = ["1 A B 99 5 #1", "3 A B 100 50 #2", "5 F B 100 20 #2 more", "5 C B 100 20 #2", "5 T N 100 900"]
    market = replay(2, lines).until(2)
    market.buy(40, 100)
    assert market.until().simulated_fills() == [(100, 20)]


def test_a_nasdaq_trade_that_fills_no_shown_order_cannot_pass_over_a_better_bid(replay):
    market = replay(2, ["1 A B 99 5 #1", "5 T N 100 30", "6 T N - 0"]).until(2)
    market.buy(10, 101)
    assert market.until().trades() == [(100, 10), (100, 20)]
