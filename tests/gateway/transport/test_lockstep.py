"""Lockstep in a served exchange, and `pit.run_for`."""

import asyncio
import runpy
import sys
from pathlib import Path

import pytest

import pitsim
from pitsim import Pit, Rejected
from tests.support.fix import buy
from tests.support.server import Server
from tests.support.stock_engine import needs_quickfix

ROOT = Path(__file__).parents[3]
join = runpy.run_path(ROOT / "examples/join.py")["join"]
IN_STEP = [{"comp_id": "A", "lockstep": True}]


def fills(pit, name):
    return [(each["time"], each["price"], each["quantity"]) for each in pit.trades(participant=name)]


async def bought_in(steps, names=("ALGO1",)):
    with Pit("stir-live", seed=1) as pit:
        clients = [pit.client(name) for name in names]
        await asyncio.gather(*(client.connect() for client in clients))
        tasks = [asyncio.create_task(join(client)) for client in clients]
        await pit.run_for(0)
        for seconds in steps:
            await pit.run_for(seconds)
        assert {client.now() for client in clients} == {pit.now()}
        assert pit.request("GET", "/api/status")["repeatable"]
        for task, client in zip(tasks, clients, strict=True):
            task.cancel()
            await client.close()
        return [fills(pit, name) for name in names]


async def test_how_the_clock_is_stepped_changes_nothing_and_a_backtest_agrees():
    (whole,) = await bought_in([60])
    assert [whole] == await bought_in([0.5, 29.5, *[5] * 6])
    assert (
        sum(lots for _, _, lots in whole)
        == pitsim.backtest(join, venue="stir-live", duration=60)["runs"][0]["bought"]
        > 0
    )


async def test_two_clients_do_not_race():
    first = await bought_in([40], ("A", "B"))
    assert first == await bought_in([20, 20], ("A", "B"))
    assert all(first)


@needs_quickfix
def test_the_stock_quickfix_client_repeats_in_a_served_exchange():
    background = {
        "market_makers": [{"name": "M", "size": 60}],
        "takers": [{"name": "T", "orders_per_minute": 90}],
    }
    strip = {"product": "EURIBOR", "tick_size": 0.005, "matching": "pro_rata", "months": {"H27": 97.5}}
    venue = {
        "strips": [strip],
        "background": background,
        "sessions": [{"comp_id": "QUICKFIX1", "lockstep": True}],
    }

    def trade(*steps):
        with Pit(venue) as pit:
            pit.spawn([sys.executable, ROOT / "examples/quickfix/joiner.py"])
            pit.wait_until(lambda: pit.request("GET", "/api/status")["connected"], timeout_s=60)
            for seconds in steps:
                pit.advance(seconds)
            assert pit.request("GET", "/api/status")["repeatable"]
            return fills(pit, "QUICKFIX1")

    assert trade(120) == trade(1, 19, 100) != []


def test_a_message_outside_a_step_is_acted_on_and_counted(start):
    server = start("--clock", "manual", sessions=IN_STEP)
    a = server.logon()
    asked = a.receive()[112]
    assert asked.endswith("@20270104-09:00:00.000000000")
    a.send(f"35=0|112={asked}", buy("late", 1, 100))
    assert a.receive().show(11, 150) == "11=late|150=0"
    assert server.api.request("GET", "/api/sessions")[0]["outside_steps"] == 1
    assert not server.api.request("GET", "/api/status")["repeatable"]


def test_a_session_that_does_not_answer_is_logged_out_and_the_clock_says_where_it_stopped(start):
    server = start("--clock", "manual", sessions=IN_STEP, limits={"step_timeout_s": 1})
    server.api.now()
    a = server.logon()
    with pytest.raises(
        Rejected, match=r"stopped at 2027-01-04T09:00:00.* A has been logged out.*step_timeout_s"
    ):
        server.api.advance(5)
    assert "did not answer" in a.until_closed()[-1][58]
    server.api.advance(5)


async def test_wake_ups_and_a_dropped_message(start):
    server = start("--clock", "manual", sessions=IN_STEP)
    async with server.api.client("A") as client:
        order = await client.buy("X", 5, 100)
        server.api.fault("A", drop=1)
        server.api.sell("X", 2, 100)
        await server.api.run_for(30, wake_every_s=10)
        assert order.filled == 2
        asked = [
            each["text"] for each in server.api.request("GET", "/api/messages") if "STEP" in each["text"]
        ]
    assert {text.split("@")[1][9:17] for text in asked} == {"09:00:00", "09:00:10", "09:00:20", "09:00:30"}


async def test_lockstep_needs_a_manual_clock():
    with Server("stir") as server, pytest.raises(Rejected, match="manual clock"):
        await server.api.run_for(1)


async def test_a_task_that_has_yet_to_start_first_runs_inside_a_step():
    async def look():
        return pit.request("GET", "/api/status")["in_a_step"]

    with Pit("stir") as pit:
        async with pit.client():
            task = asyncio.create_task(look())
            await pit.run_for(0)
            assert await task
