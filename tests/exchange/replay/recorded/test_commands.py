"""Market data in `serve`, `simulate`, `compare` and `backtest`."""

import asyncio
import json
from datetime import UTC, datetime

import pytest

import pitsim
from exchange.config.policies import parse_policy
from pitsim.cli import app
from tests.support.fix import order
from tests.support.mbo import write_dbn
from tests.support.reference_replay import ReferenceReplay
from tests.support.server import run, write_venue

FEED = """
    -60 A B 100 60 #1 snapshot more
    -60 A A 101 50 #2 snapshot
    0.5 A B 99.75 5 #3
    3 A B 100 20 #4
    5 T A 100 50 #9 more
    5 F B 100 50 #1 more
    5 M B 100 10 #1
    8 M A 100.5 50 #2
    20 C B 99.75 5 #3
"""
PRO_RATA = [{"symbol": "ES", "tick_size": 0.25, "matching": "pro_rata"}]


@pytest.fixture
def feed(tmp_path):
    return write_dbn(tmp_path / "feed.dbn.zst", FEED)


def advance(server, seconds):
    server.api.request("POST", "/api/clock/advance", {"seconds": seconds})


def test_a_fix_client_gets_its_share_of_a_real_aggressor_and_a_kill_loses_none_of_it(start, feed, tmp_path):
    flags = "--replay", feed, "--clock", "manual", "--data-dir", tmp_path / "data"
    server = start(*flags, contracts=PRO_RATA, spreads=[])
    peer = server.logon()
    peer.send(order("a", 1, 20, 100, "ES"))
    assert peer.receive()[60].startswith("20240304-14:00:00")
    advance(server, 6)
    fill = peer.receive()
    assert (fill[32], fill[60]) == ("10", "20240304-14:00:05.000")
    trades, orders = (server.api.request("GET", path) for path in ("/api/trades", "/api/orders"))
    (level,) = server.api.request("GET", f"/api/trades/{trades[0]['trade_id']}/explanation")["levels"]
    assert (level["working"]["resting"], level["working"]["fills"]) == ([60, 20, 20], [30, 10, 10])
    server.kill()
    again = start(*flags, contracts=PRO_RATA, spreads=[])
    assert [again.api.request("GET", path) for path in ("/api/trades", "/api/orders")] == [trades, orders]


def test_a_reset_plays_it_again_unless_the_file_has_gone_bad(start, feed):
    server = start("--replay", feed, "--clock", "manual")
    for _ in range(2):
        advance(server, 30)
        assert [each["quantity"] for each in server.api.request("GET", "/api/trades")] == [50]
        assert server.api.request("POST", "/api/reset")["time"] == "2024-03-04T14:00:00.000000Z"
    feed.write_bytes(feed.read_bytes()[:-20])
    with pytest.raises(pitsim.Rejected, match=r"Nothing was erased.*cut short"):
        server.api.request("POST", "/api/reset")


def test_nobody_can_act_as_the_real_orders_owner(start, feed):
    server = start("--replay", feed, "--clock", "manual")
    assert "owns the real orders" in server.connect("RECORDED").logon()[58]
    body = {"participant": "RECORDED", "symbol": "ES", "side": "buy", "quantity": 1, "price": 100}
    with pytest.raises(pitsim.Rejected, match="owns the real orders"):
        server.api.request("POST", "/api/orders", body)


def test_a_venue_file_may_name_several_files(tmp_path, feed):
    write_dbn(tmp_path / "nq.dbn", "1 A B 7 1 #1", {1: "NQ"})
    checked = run("check", write_venue(tmp_path, replay=[feed.name, "nq.dbn"]))
    assert "Listed from the file: ES (tick 0.25), NQ (tick 7). Matching is taken to be FIFO" in checked.stderr


def test_simulate_gives_the_real_market(feed):
    summary = json.loads(run("simulate", "--flow", feed, "--json").stdout)
    real = summary["contracts"][-1]
    assert [real[key] for key in ("symbol", "volume", "bid", "offer", "resting_orders")] == [
        "ES",
        50,
        "100.00",
        "100.50",
        3,
    ]
    assert summary["start"] == "2024-03-04T14:00:00.000000Z"


@pytest.mark.parametrize("command", ["simulate", "compare"])
def test_market_data_is_headed_by_its_symbols_and_by_the_venue_only_if_that_was_chosen(feed, capsys, command):
    for venue, name in (([], "ES"), (["stir"], "ES on stir")):
        app([command, *venue, "--flow", str(feed), "-p", "fifo"], standalone_mode=False)
        assert capsys.readouterr().out.startswith(f"{name} with orders from {feed.name}\n")


def test_a_run_that_ends_before_the_first_trade_says_so(feed):
    assert (
        "The first trade is at 2024-03-04T14:00:05" in run("simulate", "--flow", feed, "--duration", 2).stderr
    )


def test_compare_shares_each_real_aggressor_afresh_and_counts_restored_lots_as_rested(feed):
    fifo, pro_rata = json.loads(
        run("compare", "--flow", feed, "-p", "fifo", "-p", "pro_rata", "--json").stdout
    )["policies"].values()
    assert [each["order_size"]["50-199"]["lots_filled"] for each in (fifo, pro_rata)] == [50, 38]
    assert [
        (each["order_size"]["10-49"]["lots_rested"], each["order_size"]["10-49"]["lots_filled"])
        for each in (fifo, pro_rata)
    ] == [(20, 0), (32, 12)]


async def join_and_lift(client):
    started = client.now()
    await client.buy("ES", 20, 100)
    await asyncio.sleep(9)
    await client.buy("ES", 60, "100.5")
    await asyncio.sleep(3600)
    return started


def test_a_backtest_marks_at_the_real_mid_and_says_how_far_it_bent_history(feed):
    results = pitsim.backtest(join_and_lift, flow=feed, policy=["fifo", "pro_rata"], duration=9999)
    fifo, pro_rata = results["runs"]
    assert (results["about"]["duration_s"], fifo["bought"], pro_rata["bought"]) == (20, 50, 60)
    assert (pro_rata["positions"][0]["mark"], pro_rata["profit_points"]) == ("100.25", "-10.00")
    assert pro_rata["markout_ticks"] == {"1s": -0.5, "10s": -0.666667, "60s": None}
    assert pro_rata["bent_history"] == {
        "real_lots": 50,
        "real_aggressors": 1,
        "aggressors_changed": 1,
        "lots_displaced": 10,
        "lots_taken": 50,
        "lots_missed": 0,
        "share_of_volume": 1.2,
    }


def test_a_backtest_starts_where_it_is_told_to(feed):
    async def look(client):
        return [str(client.now()), [level.quantity for level in (await client.book("ES")).bids]]

    (only,) = pitsim.backtest(look, flow=[feed], start=datetime(2024, 3, 4, 14, 0, 6, tzinfo=UTC))["runs"]
    assert only["result"] == ["2024-03-04 14:00:06+00:00", [30, 5]]


def test_every_order_of_a_stored_replay_can_be_found_again(start, tmp_path):
    real = ReferenceReplay(1, parse_policy("fifo"), parse_policy("fifo"))
    for _ in range(600):
        real.real_event()
    flags = (
        "--replay",
        write_dbn(tmp_path / "feed.dbn", real.lines),
        "--clock",
        "manual",
        "--data-dir",
        tmp_path / "data",
    )
    server = start(*flags)
    advance(server, 1000)
    server.stop()
    api = start(*flags).api
    trades = api.request("GET", "/api/trades?limit=1000")
    assert sum(each["quantity"] for each in trades) == real.real_lots
    for order_id in {each[key] for each in trades for key in ("buy_order_id", "sell_order_id")}:
        assert api.request("GET", f"/api/orders/{order_id}")["filled"] > 0


def test_a_served_replay_keeps_old_orders_ahead_and_its_schedule_through_a_kill(start, tmp_path):
    lines = "1 A B 99 5 #1\n3 T A 100 2 more\n3 F B 100 2 #7 more\n3 M B 100 28 #7\n90 C B 99 5 #1"
    feed = write_dbn(tmp_path / "feed.dbn", lines)
    flags = "--replay", feed, "--clock", "manual", "--data-dir", tmp_path / "data"
    venue = {"contracts": PRO_RATA, "spreads": [], "schedule": {"open": "14:00", "close": "14:01"}}
    server = start(*flags, **venue)
    body = {"participant": "ME", "symbol": "ES", "side": "buy", "quantity": 1, "price": 100}
    order_id = server.api.request("POST", "/api/orders", body)["order_id"]
    advance(server, 10)
    server.kill()
    again = start(*flags, **venue)
    best = again.api.request("GET", "/api/books/ES")["bids"][0]
    assert [each["participant"] for each in best["queue"]] == ["RECORDED", "ME"]
    advance(again, 60)
    assert again.api.request("GET", f"/api/orders/{order_id}")["status"] == "expired"
