import time

import pytest

from exchange.config.models import Fault
from gateway.transport.faults import Faults
from tests.support.fix import buy, expect, sell


def test_a_dropped_message_leaves_a_gap_that_a_resend_fills(server):
    a = server.logon()
    server.api.fault("A", drop=2)
    expect(a.ask(buy(1, 1, "99"), buy(2, 1, "99"), buy(3, 1, "99")), "34=4|11=3")
    expect(a.ask("35=2|7=2|16=3"), "34=2|43=Y|11=1", "34=3|43=Y|11=2")


def test_a_duplicate_a_garbled_message_and_a_reject(server):
    a = server.logon()
    server.api.fault("A", duplicate=1)
    expect(a.ask(buy(1, 1, "99")), "34=2|11=1", "34=2|43=Y|11=1")
    server.api.fault("A", garble=1)
    a.send(buy(2, 1, "99"))
    wire = a.receive_wire()
    assert int(wire[-4:-1]) != sum(wire[:-7]) % 256
    server.api.fault("A", reject=1)
    expect(a.ask(buy(3, 1, "99"), buy(4, 1, "99")), "11=3|150=8", "11=4|150=0")


def test_silence_loses_what_would_have_been_sent(server):
    a = server.logon()
    server.api.fault("A", silence_s=600)
    a.send(buy(1, 1, "99"))
    server.api.wait_until(lambda: server.api.orders("A"))
    server.api.request("DELETE", "/api/sessions/A/faults")
    expect(a.ask(buy(2, 1, "99")), "34=3|11=2")


def test_faults_from_the_venue_file_wait_for_their_order(start):
    server = start(
        faults=[
            {"session": "A", "after_orders": 1, "reject": 1},
            {"session": "A", "after_orders": 3, "cut": True},
        ]
    )
    a, b = server.logon("A"), server.logon("B")
    expect(a.ask(buy(1, 1, "99"), buy(2, 1, "99")), "150=0", "150=8")
    a.send(buy(3, 1, "99"))
    assert a.until_closed() == []
    assert len(server.api.orders("A")) == 2
    expect(b.ask(buy(1, 1, "99")), "150=0")


def test_latency_delays_each_way_and_keeps_order(server):
    a = server.logon()
    server.api.fault(
        "A", inbound_latency_ms=40, outbound_latency_ms=60, inbound_jitter_ms=30, outbound_jitter_ms=30
    )
    began = time.monotonic()
    for n in range(30):
        a.send(buy(n, 1, "99"))
    first = a.receive()
    assert time.monotonic() - began >= 0.1
    expect([first, *a.logout()], *(f"11={n}" for n in range(30)), "35=5")


@pytest.mark.parametrize("key", ["inbound_latency_ms", "outbound_latency_ms", "outbound_jitter_ms"])
@pytest.mark.parametrize("how", ["cleared", "lowered"])
def test_ending_a_latency_releases_what_it_held(server, key, how):
    a, b = server.logon("A"), server.logon("B")
    server.api.fault("A", **{key: 60_000})
    a.send(*[buy(n, 1, "99") for n in range(20)])
    b.ask()
    if how == "cleared":
        server.api.request("DELETE", "/api/sessions/A/faults")
    else:
        server.api.fault("A", **{key: 1})
    expect(a.ask(buy(20, 1, "99")), *(f"11={n}" for n in range(21)))


def test_jitter_repeats_from_its_seed():
    def draws(seed):
        faults = Faults(seed, print)
        faults.add(Fault(outbound_jitter_ms=10))
        return [faults.delay_s("outbound") for _ in range(5)]

    assert draws("1") == draws("1") != draws("2")


def test_a_bust_takes_back_the_fill_from_both_sides(server, version):
    a, b = server.logon("A", version), server.logon("B", version)
    a.ask(buy("a", 10, "100"))
    server.api.fault("B", bust=1)
    _, fill, bust = b.ask(sell("b", 4, "100"))
    kind = "20=1" if version == "FIX.4.2" else "150=H"
    expect([bust], f"{kind}|19={fill[17]}|32=4|14=0|151=0|39=4|6=0")
    expect(a.ask()[1:], f"{kind}|32=4|38=6|14=0|151=6|39=0")
    assert (server.api.position("A", "X"), server.api.book("X")["volume"]) == (0, 0)


def test_busting_one_leg_of_an_implied_trade_busts_them_all(server):
    api = server.api
    api.buy("FAR", 5, 100, participant="F")
    api.buy("S", 5, 1, participant="S")
    trades = api.sell("NEAR", 5, 101, participant="N")["trades"]
    api.request("POST", f"/api/trades/{trades[-1]['trade_id']}/bust")
    assert [trade["busted"] for trade in api.trades()] == [True] * 3
    assert not any(
        row["position"] for each in api.request("GET", "/api/participants") for row in each["positions"]
    )


async def test_the_client_comes_through_every_fault(server):
    api = server.api
    async with api.client("A") as client:
        book = await client.book("X")
        order = await client.buy("X", 100, "100")
        await client.sync()
        for fault in ({"drop": 2}, {"drop": 4}, {"garble": 1}, {"duplicate": 2}, {"bust": 1}):
            api.fault("A", **fault)
            api.sell("X", 1)
            await client.sync()
        await client.sync()
        assert [fill.quantity for fill in order.fills] == [1, 1, 1, 1, 1, -1]
        assert (order.filled, client.positions["X"], book.bids[0].quantity) == (4, 4, 95)
