"""The replay's rules, one small feed each."""

import pytest

from exchange.model.commands import CancelAll
from exchange.model.orders import BUY, SELL
from tests.support.mbo import write_dbn
from tests.support.recorded import Replayed

TOP = {"algorithm": "pro_rata", "priority": {"collar": 5, "cap": 30}}


@pytest.fixture
def replay(tmp_path):
    return lambda lines, *more, **options: Replayed(
        [write_dbn(tmp_path / "feed.dbn", lines)], *more, **options
    )


TWO_BIDS_AND_A_SELLER = """
    1 A B 100 60 #1
    3 A B 100 20 #2
    5 T A 100 50 #9 more
    5 F B 100 50 #1 more
    5 M B 100 10 #1
"""


@pytest.mark.parametrize(("matching", "lots"), [("fifo", 0), ("pro_rata", 10), (TOP, 6)])
def test_the_policy_shares_an_aggressor_and_real_orders_end_as_they_really_did(replay, matching, lots):
    market = replay(TWO_BIDS_AND_A_SELLER, matching).until(2)
    market.buy(20, 100)
    assert sum(share for _, share in market.until().simulated_fills()) == lots
    assert market.queue(BUY) == [(100, 10, False), (100, 20 - lots, True), (100, 20, False)]
    assert sum(share for _, share in market.trades()) == 50


def test_a_simulated_at_a_better_price_comes_first_but_not_beyond_the_aggressors_size(replay):
    market = replay(TWO_BIDS_AND_A_SELLER).until(4)
    market.buy(70, 101)
    assert market.until().trades() == [(101, 50)]
    assert market.queue(BUY) == [(101, 20, True), (100, 10, False), (100, 20, False)]
    assert market.player.divergence() == {
        "real_lots": 50,
        "real_aggressors": 1,
        "aggressors_changed": 1,
        "lots_displaced": 50,
        "lots_taken": 0,
        "lots_missed": 0,
        "share_of_volume": 1.0,
    }


def test_a_simulated_beyond_the_aggressors_last_price_gets_nothing(replay):
    market = replay("1 A B 100 5 #1\n3 T A 100 5 #9 more\n3 F B 100 5 #1 more\n3 C B 100 5 #1").until(2)
    market.buy(5, 99)
    assert market.until().simulated_fills() == []


def test_real_lots_are_taken_once_wherever_the_order_goes_and_whatever_a_snapshot_says(replay):
    lines = """
        1 A A 100 10 #1
        3 M A 101 10 #1
        5 R N - 0 snapshot more
        5 A A 101 10 #1 snapshot
        7 M A 101 14 #1
        9 C A 101 14 #1
        9.5 A A 101 3 #1
    """
    market = replay(lines).until(2)
    market.buy(10, 100)
    assert [market.until(second).queue(SELL) for second in (4, 6, 8, 10)] == [
        [],
        [],
        [(101, 4, False)],
        [(101, 3, False)],
    ]


def test_an_aggressor_goes_without_what_a_simulated_order_took_first(replay):
    market = replay(TWO_BIDS_AND_A_SELLER).until(4)
    market.sell(45, 100)
    assert market.until().trades() == [(100, 45), (100, 15)]
    assert (market.queue(BUY), market.player.divergence()["lots_missed"]) == ([(100, 20, False)], 35)


def test_an_order_amended_to_trade_has_only_what_the_simulated_order_left_of_it(replay):
    lines = """
        1 A B 99 10 #1
        1 A A 101 8 #2
        3 T B 101 8 #1 more
        3 F B 101 8 #1 more
        3 F A 101 8 #2 more
        3 C A 101 8 #2 more
        3 M B 101 2 #1
    """
    market = replay(lines).until(2)
    market.sell(7, 99)
    assert (market.until().trades(), market.queue(BUY)) == ([(99, 7), (101, 1)], [(101, 2, False)])


def test_a_real_order_that_arrives_across_a_simulated_order_trades_at_the_simulated_price(replay):
    market = replay("1 A A 105 1 #1\n3 A A 101 10 #2").until(2)
    market.buy(4, 102)
    assert (market.until().trades(), market.queue(SELL)[0]) == ([(102, 4)], (101, 6, False))


def test_a_self_match_cancel_is_out_of_the_queue_before_it_is_shared(replay):
    lines = "1 A B 100 5 #1\n3 A B 100 5 #2\n5 T A 100 5 #9 more\n5 F B 100 5 #2 more\n5 C B 100 5 #2 more\n5 C B 100 5 #1"
    market = replay(lines).until(2)
    market.buy(3, 100)
    assert (market.until().simulated_fills(), market.queue(BUY)) == ([(100, 3)], [])


def test_an_icebergs_hidden_lots_come_after_a_simulated_order_and_its_refill_goes_behind(replay):
    market = replay("1 A B 100 5 #1\n3 T A 100 12 #9 more\n3 F B 100 12 #1 more\n3 M B 100 3 #1").until(2)
    market.buy(20, 100)
    assert (market.until().simulated_fills(), market.queue(BUY)) == (
        [(100, 7)],
        [(100, 13, True), (100, 3, False)],
    )


def test_an_order_from_before_the_file_is_ahead_of_a_simulated_order(replay):
    market = replay("1 A B 99 5 #1\n3 T A 100 6 #9 more\n3 F B 100 6 #7 more\n3 C B 100 6 #7").until(2)
    market.buy(5, 100)
    assert (market.until().trades(), market.simulated_fills()) == ([(100, 6)], [])


@pytest.mark.parametrize(("matching", "lots"), [("fifo", 10), ("pro_rata", 8)])
def test_a_simulated_shares_with_implied_orders_as_if_they_were_just_what_traded(replay, matching, lots):
    market = replay("1 A B 99 5 #1\n3 T A 100 30 #9", matching).until(2)
    market.buy(10, 100)
    assert market.until().trades() == [(100, lots), (100, 30 - lots)]


def test_what_implied_orders_got_beside_a_queue_stays_theirs(replay):
    lines = "1 A B 100 100 #1\n3 T A 100 50 #9 more\n3 F B 100 10 #1 more\n3 M B 100 90 #1"
    market = replay(lines, "pro_rata").until(2)
    market.buy(100, 100)
    assert market.until().trades() == [(100, 5), (100, 5), (100, 40)]


def test_a_leg_of_an_implied_trade_is_shared_like_any_aggressor(replay):
    market = replay(
        "1 A B 100 10 #1\n3 T N 100 6 more\n3 F N 100 6 #1 more\n3 M B 100 4 #1", "pro_rata"
    ).until(2)
    market.buy(20, 100)
    assert (market.until().simulated_fills(), market.queue(BUY)[0]) == ([(100, 4)], (100, 4, False))


def test_a_trade_with_no_side_and_no_fills_is_printed_and_fills_nobody(replay):
    market = replay("1 A B 99 5 #1\n3 T N 100 30").until(2)
    market.buy(10, 101)
    assert (market.until().trades(), market.simulated_fills()) == ([(100, 30)], [])


AUCTION = """
    0 A B 90 1 #5 snapshot event=-90000
    2 A B 103 10 #1
    4 A A 97 12 #2
    6 T N 100 12 more
    6 F N 100 10 #1 more
    6 F N 100 2 #7 more
    6 F N 100 12 #2 more
    6 C B 103 10 #1 more
    6 C A 97 12 #2
    8 A A 105 1 #3
"""


def test_before_an_opening_auction_nothing_trades_and_a_crossed_book_is_no_gift(replay):
    market = replay(AUCTION).until(3)
    assert market.phase() == "pre_open"
    market.until(5).buy(4, 104)
    market.sell(3, 102)
    assert (market.trades(), market.queue(BUY)[0], market.queue(SELL)[0]) == (
        [],
        (104, 4, True),
        (97, 12, False),
    )
    assert (market.until().simulated_fills(), market.market.book("ES").volume) == ([(100, 4)], 12)
    assert (market.phase(), market.queue(BUY), market.queue(SELL)[0]) == (
        "open",
        [(90, 1, False)],
        (102, 3, True),
    )


def test_at_the_auction_price_a_simulated_order_gets_only_what_the_orders_ahead_leave(replay):
    market = replay(AUCTION).until(5)
    market.buy(4, 100)
    assert (market.until().simulated_fills(), market.trades()) == ([], [(100, 10), (100, 2)])


def test_a_book_that_crosses_is_shut_until_it_uncrosses_and_then_no_simulated_order_stays_crossed(replay):
    market = replay("1 A B 101 5 #1\n2 A A 100 5 #2\n4 C B 101 5 #1").until(1)
    assert (market.phase(), market.until(3).phase()) == ("open", "pre_open")
    market.buy(2, 102)
    assert (market.until().phase(), market.trades(), market.queue(SELL)) == (
        "open",
        [(100, 2)],
        [(100, 3, False)],
    )


def test_a_snapshot_leaves_a_simulated_order_its_place_and_drops_what_it_does_not_list(replay):
    lines = """
        1 A B 100 5 #1
        1 A B 100 6 #2
        5 R N - 0 more
        5 A B 100 5 #1 snapshot more
        5 A B 100 7 #3 snapshot
    """
    market = replay(lines).until(2)
    market.buy(9, 100)
    assert market.until().queue(BUY) == [(100, 5, False), (100, 9, True), (100, 7, False)]


def test_a_snapshot_gives_no_order_priority(replay):
    lines = "1 A B 100 60 #1 snapshot more\n1 A B 100 60 #2 snapshot\n1.1 A A 105 1 #3"
    assert replay(lines, TOP).until().market.book("ES").ladders[BUY].priority_lots() == 0


def test_a_clear_takes_the_real_orders_and_leaves_a_simulated_order(replay):
    market = replay("1 A B 100 5 #1\n3 R N - 0").until(2)
    market.buy(9, 100)
    assert market.until().queue(BUY) == [(100, 9, True)]


def test_a_real_trade_triggers_a_simulated_stop(replay):
    market = replay(TWO_BIDS_AND_A_SELLER).until(4)
    market.sell(15, None, stop_price=100)
    assert (market.until().simulated_fills(), market.queue(BUY)) == (
        [(100, 10), (100, 5)],
        [(100, 15, False)],
    )


def test_while_an_operator_has_halted_it_the_feed_goes_on_without_the_simulated_order(replay):
    market = replay(TWO_BIDS_AND_A_SELLER).until(4)
    market.buy(5, 101)
    market.market.set_phase(["ES"], type(market.phase()).HALTED, 0)
    assert (market.until().trades(), market.simulated_fills()) == ([(100, 50)], [])


def test_an_order_that_an_operator_pulled_comes_back_as_a_new_one_when_it_moves(replay):
    market = replay("1 A B 100 5 #1\n3 M B 99 5 #1").until(2)
    (before,) = market.market.live_orders()
    market.market.run("ES", CancelAll(0, "RECORDED", "pulled"))
    (after,) = market.until().market.live_orders()
    assert (after.price, after.id) == (99, before.id + 1)


@pytest.mark.parametrize("flags", ["", " more"])
def test_a_trade_for_each_order_is_one_aggressor_whether_every_record_or_none_ends_an_event(replay, flags):
    lines = ["1 A B 100 10 #1", "1.5 A B 100 10 #2"]
    lines += [
        "3 T A 100 10",
        "3 F B 100 10 #1",
        "3 C B 100 10 #1",
        "3 T A 100 5",
        "3 F B 100 5 #2",
        "3 C B 100 5 #2",
    ]
    market = replay([line + flags for line in lines], "pro_rata").until(2)
    market.buy(10, 100)
    assert (market.until().trades(), market.queue(BUY)) == ([(100, 5)] * 3, [(100, 5, False), (100, 5, True)])


def test_events_of_two_instruments_may_be_interleaved(tmp_path):
    lines = """
        1 A B 100 10 #1
        1 A A -0.5 10 #2 @2
        3 T A 100 4 #9 more
        3 F B 100 4 #1 more
        3.1 A A -0.25 1 #3 @2
        3 M B 100 6 #1
    """
    market = Replayed([write_dbn(tmp_path / "feed.dbn", lines, {1: "ES", 2: "ES-NQ"})]).until()
    assert (market.trades(), market.queue(BUY)) == ([(100, 4)], [(100, 6, False)])
    assert market.queue(SELL, "ES-NQ") == [(-2, 10, False), (-1, 1, False)]


def test_recorded_legs_imply_nothing(tmp_path):
    contracts = [
        {"symbol": each, "tick_size": 1, "reference_price": 100, "matching": "fifo"} for each in "AB"
    ]
    path = write_dbn(tmp_path / "feed.dbn", "1 A A 100 5 #1\n1 A B 99 5 #2 @2", {1: "A", 2: "B"})
    market = Replayed([path], contracts=contracts, spreads=[{"symbol": "AB", "legs": ["A", "B"]}]).until()
    market.buy(5, 3, "AB")
    assert (market.trades(), market.queue(BUY, "AB")) == ([], [(3, 5, True)])


def test_where_no_simulated_order_is_affected_the_real_fills_stand_even_if_the_policy_cannot_explain_them(
    replay,
):
    market = replay(
        "1 A B 100 5 #1\n2 A B 100 7 #2\n3 T A 100 4 #9 more\n3 F B 100 4 #2 more\n3 M B 100 3 #2"
    ).until()
    ((trade,),) = [match.trades for match in market.matches]
    assert (trade.maker.quantity, trade.lots, market.matches[0].levels) == (7, 4, [])
