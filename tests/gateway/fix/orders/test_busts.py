"""Busts at awkward moments, and the stores that they leave."""

import pytest

from pitsim import Rejected
from tests.support.fix import buy, expect
from tests.support.server import VENUE

EXPIRY = "2027-01-04T09:00:01Z"


@pytest.fixture
def restart(start, tmp_path):
    return lambda **changes: start("--data-dir", tmp_path / "data", "--clock", "manual", **changes)


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_bust_in_the_nanosecond_of_an_expiry_reports_both_and_the_store_restarts(restart, end):
    server = restart()
    a, api = server.logon(), server.api
    order = api.buy("X", 10, 100, participant="A", expire_time=EXPIRY)
    (trade,) = api.sell("X", 4, 100)["trades"]
    a.ask()
    api.advance("0.999999999")
    api.request("POST", f"/api/trades/{trade['trade_id']}/bust")
    expect(a.ask(), "150=C|14=4|151=0", "150=H|39=C|14=0|151=0")
    getattr(server, end)()
    api = restart().api
    stored = api.request("GET", f"/api/orders/{order['order_id']}")
    assert (stored["status"], stored["filled"], api.position("A", "X")) == ("expired", 0, 0)
    assert api.trades()[0]["busted"]


@pytest.mark.parametrize("incoming", ["NEAR", "S"])
def test_a_trade_in_a_spread_whose_legs_have_changed_since_cannot_be_busted(restart, incoming):
    server = restart()
    orders = {"S": ("buy", 1), "FAR": ("buy", 100), "NEAR": ("sell", 101)}
    for symbol in sorted(orders, key=lambda symbol: symbol == incoming):
        side, price = orders[symbol]
        trades = getattr(server.api, side)(symbol, 5, price, participant=symbol)["trades"]
    server.stop()
    server = restart(spreads=[{"symbol": "S", "legs": ["FAR", "NEAR"]}])
    before = server.api.request("GET", "/api/participants")
    for trade in trades:
        with pytest.raises(Rejected, match="the tick or legs of S have changed") as refusal:
            server.api.request("POST", f"/api/trades/{trade['trade_id']}/bust")
        assert refusal.value.code == "409"
    assert len(trades) == 3
    assert server.api.request("GET", "/api/participants") == before
    assert server.stop() == 0


def test_a_relisted_contracts_old_trade_is_explained_by_the_policy_that_made_it(restart):
    server = restart(spreads=[{**VENUE["spreads"][0], "matching": "fifo"}])
    server.api.buy("S", 5, 0), server.api.buy("S", 5, 0)
    (trade,) = server.api.sell("S", 4, 0)["trades"]
    server.api.request("DELETE", "/api/orders?participant=MARKET")
    server.stop()
    api = restart(spreads=[{"symbol": "S", "legs": ["FAR", "NEAR"], "matching": "pro_rata"}]).api
    (level,) = api.request("GET", f"/api/trades/{trade['trade_id']}/explanation")["levels"]
    assert level["working"]["fills"] == [4, 0]


def test_the_bust_fault_strikes_at_the_time_of_its_fill_during_an_advance(restart, tmp_path):
    rows = "0,X,sell,1,200\n5,X,sell,4,100\n20,X,sell,1,100\n"
    (tmp_path / "flow.csv").write_text(f"seconds,symbol,side,quantity,price\n{rows}")
    server = restart(replay="flow.csv", faults=[{"session": "A", "bust": 1}])
    a = server.logon()
    a.ask(buy("a", 10, 100))
    server.api.advance(60)
    expect(
        a.ask(),
        "150=F|60=20270104-09:00:05.000",
        "150=H|60=20270104-09:00:05.000",
        "150=F|60=20270104-09:00:20.000|14=1",
    )


def test_a_mass_cancel_does_not_count_an_order_that_expires_as_it_runs(restart):
    server = restart()
    a = server.logon()
    a.ask(buy("gtd", 1, 100, extra="59=6|126=20270104-09:00:01"), buy("day", 1, 100))
    server.api.advance("0.999999999")
    expect(a.ask("35=q|11=all|530=7|60=20270104-09:00:00"), "35=r|533=1", "11=gtd|150=C", "11=day|150=4")
