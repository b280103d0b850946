"""What is LOBSTER's own about a replay: hidden executions, halts, and orders that leave unannounced."""

import pytest

from exchange.errors import UserError
from exchange.model.orders import BUY, DAY, SELL
from exchange.replay.recorded.choice import Choice
from tests.support.recorded import Replayed

OPEN_S = 1_340_285_400 - 1_709_560_800
"""09:30 in New York on the files' day, in the seconds that `until` takes."""


@pytest.fixture
def replay(tmp_path):
    def replay(*rows):
        path = tmp_path / "ES_2012-06-21_34200000_37800000_message_5.csv"
        path.write_text("".join(f"3420{row}\n" for row in rows))
        return Replayed([path], contracts=[{"symbol": "ES", "tick_size": 0.01, "matching": "pro_rata"}])

    return replay


def test_executions_at_one_time_are_one_aggressor_and_hidden_ones_come_last(replay):
    market = replay(
        "0,1,1,10,10000,1", "0,1,2,10,10000,1", "2,4,1,10,10000,1", "2,4,2,10,10000,1", "2,5,0,30,10000,1"
    )
    market.until(OPEN_S + 1).buy(80, 100)
    assert market.until().trades() == [(100, 5), (100, 5), (100, 40)]


@pytest.mark.parametrize(("price", "fills"), [(100, []), (101, [(101, 5)])])
def test_only_a_better_price_beats_a_hidden_order_between_ticks(replay, price, fills):
    market = replay("0,1,1,10,9900,1", "2,5,0,30,10050,1").until(OPEN_S + 1)
    market.buy(5, price)
    assert (market.until().simulated_fills(), market.market.book("ES").volume) == (fills, 30)
    assert "between two ticks" in market.skipped.lines()[0]


def test_an_order_that_is_crossed_or_traded_through_had_left_unannounced(replay):
    market = replay(
        "0,1,1,10,10000,1", "0,1,2,10,9800,1", "0,1,3,10,9700,1", "1,1,4,5,9900,-1", "2,4,3,4,9700,1"
    ).until()
    assert (market.queue(BUY), market.queue(SELL), market.phase()) == (
        [(97, 6, False)],
        [(99, 5, False)],
        "open",
    )


def test_a_halt_is_a_halt(replay):
    market = replay("0,1,1,10,10000,1", "1,7,0,0,-1,-1", "2,7,0,0,0,-1", "3,7,0,0,1,-1")
    assert [market.until(OPEN_S + n).phase() for n in range(4)] == ["open", "halted", "pre_open", "open"]


def days(tmp_path, second_name, **options):
    files = {
        "ES_2012-06-21_34200000_34300000": "34200,1,1,10,10000,1\n34201,1,2,10,10500,-1\n34209,7,0,0,-1,-1\n",
        second_name: "34300,1,3,7,9900,1\n34301,1,4,7,10600,-1\n",
    }
    paths = [tmp_path / f"{name}_message_5.csv" for name in files]
    for path, rows in zip(paths, files.values(), strict=True):
        path.write_text(rows)
    return Replayed(paths, contracts=[{"symbol": "ES", "tick_size": 0.01, "matching": "fifo"}], **options)


@pytest.mark.parametrize("start", [None, "2012-06-21T20:00", "2012-06-25T13:31:40"])
def test_a_day_leaves_no_order_and_no_halt_to_the_next(tmp_path, start):
    market = days(tmp_path, "ES_2012-06-25_34300000_34400000", choice=Choice(start=start))
    if start is None:
        market.until(OPEN_S + 2).buy(1, 101, lasts=DAY)
        assert len(market.queue(BUY)) == 2
    market.until()
    assert (market.queue(BUY), market.queue(SELL)) == ([(99, 7, False)], [(106, 7, False)])
    assert market.phase() == "open"


def test_two_files_of_one_day_share_their_book(tmp_path):
    market = days(tmp_path, "ES_2012-06-21_34300000_34400000").until()
    assert market.queue(BUY) == [(100, 10, False), (99, 7, False)]


@pytest.mark.parametrize("step", [0, 100], ids=["by age", "by price"])
def test_an_aggressors_executions_out_of_turn_show_that_equal_times_were_scrambled(replay, step):
    def rows(turns):
        for n in range(1, 11):
            yield from (f"0.{n:02}{k},1,{2 * n + k},5,{10000 - k * step},1" for k in (0, 1))
            yield from (f"0.{n:02}5,4,{2 * n + k},5,{10000 - k * step},1" for k in turns)

    assert len(replay(*rows([0, 1])).until().trades()) == 20
    with pytest.raises(
        UserError, match=r"line 4: it belongs before an earlier row with the same time.*stable"
    ):
        replay(*rows([1, 0]))
