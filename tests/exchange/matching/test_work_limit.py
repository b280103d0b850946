from exchange.allocation.pro_rata import ProRata
from exchange.limits import WorkLimit
from exchange.model.orders import BUY
from tests.support.market import Pit, contract, strip


def limited(policy=None, trades=10**6, looks=10**6, stops=10**6):
    pit = Pit(contract(policy=policy))
    pit.group.work.set_limit(WorkLimit(trades=trades, looks=looks, stops=stops))
    return pit


def test_a_sweep_stops_before_the_price_that_would_pass_the_limit_and_says_why():
    pit = limited(trades=7)
    for _ in range(3):
        pit.sell(100, 5, display=1)
    assert pit.buy(300, 5)[-1] == ("cancelled", 4, 0)
    assert pit.made() == {1: 2, 2: 2, 3: 2}
    assert pit.events[-1].reason.startswith("work limit reached")
    assert pit.buy(6, 5)[-1][0] == "fill", "each command starts afresh"


def test_fill_or_kill_that_would_pass_the_limit_trades_nothing():
    pit = limited(trades=7)
    pit.sell(100, 5, display=1)
    assert pit.buy(8, 5, "fok") == [("accepted", 2, 8), ("cancelled", 2, 0)]
    assert pit.events[-1].reason.startswith("work limit reached")
    pit.buy(7, 5, "fok")
    assert pit.made() == {1: 7}


def test_a_large_order_is_not_held_back_by_a_long_queue_that_it_does_not_reach():
    pit = limited(trades=3)
    for _ in range(50):
        pit.sell(100, 5)
    pit.buy(300, 5)
    assert pit.made() == {1: 100, 2: 100, 3: 100}


def test_stops_share_the_limit_of_the_order_that_triggered_them():
    pit = limited(ProRata(), looks=25)
    for _ in range(10):
        pit.sell(100, 5)
    for _ in range(4):
        pit.buy(1, None, stop_price=5)
    pit.buy(1, 4, stop_price=5)
    reports = pit.buy(1, 5)
    assert [each[1] for each in reports if each[0] == "fill"][::2] == [16, 11, 12]
    assert [each[1] for each in reports if each[0] == "cancelled"] == [13, 14]
    assert pit.queue() == [(15, 1)], "one that would not have traded still rests"


def test_stops_beyond_the_limit_wait_for_the_next_trade():
    pit = limited(stops=2)
    pit.sell(100, 5)
    for _ in range(3):
        pit.buy(1, None, stop_price=5)
    assert [each[1] for each in pit.buy(1, 5) if each[0] == "triggered"] == [2, 3]
    assert [each[1] for each in pit.buy(1, 5) if each[0] == "triggered"] == [4]


def test_an_opening_trades_every_crossed_strategy_order_and_leaves_its_stops_the_whole_limit():
    pit = Pit(*strip(ProRata()))
    pit.group.work.set_limit(WorkLimit(trades=10, looks=50, stops=10))
    pit.phase("pre_open")
    for _ in range(40):
        pit.buy(5, 0, symbol="MAR-JUN"), pit.sell(5, 100, symbol="MAR"), pit.buy(5, 100, symbol="JUN")
    pit.sell(1, 101, symbol="MAR"), pit.buy(1, None, symbol="MAR", stop_price=100)
    assert [report for report in pit.phase("open") if report[0] == "cancelled"] == []
    assert (sum(pit.made().values()), pit.queue(BUY, "MAR-JUN")) == (401, [])
    assert pit.group.work.limit.trades == 10
