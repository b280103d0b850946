"""Answers that take many turns: slow readers, the market moving meanwhile, lockstep and backtests."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.fix.wire.codec import split_run
from gateway.transport import answers
from pitsim.analysis.scenario import Scenario
from pitsim.backtesting.market import memory_store
from pitsim.backtesting.market.virtual_exchange import VirtualExchange
from tests.support.fix import Received, buy, encode, expect, now, sell, with_header
from tests.support.server import VENUE
from tests.support.simulated_client import Transport
from tests.support.simulated_gateway import SimulatedGateway, venue_of
from tests.support.trade_requests import positions, reports_in, trades

FIRST_ID = 10**10 + 1
MANY = 24_000
"""Their reports are more than the sockets' buffers can hold."""


def make_trades(server, count):
    for _ in range(count // 1000):
        server.api.sell("X", 1000, 100, participant="A", display_quantity=1)
        server.api.buy("X", 1000, 100, participant="B")


def slow_reader(server):
    a = server.logon()
    a.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
    return a


def wires_until(peer, part):
    wires = [peer.receive_wire()]
    while part not in wires[-1]:
        wires.append(peer.receive_wire())
    return wires


def field(wire, tag):
    return wire.partition(b"\x01%d=" % tag)[2].partition(b"\x01")[0].decode()


def test_a_slow_reader_gets_each_trade_once_while_the_market_goes_on(start):
    server = start(limits={"unsent_bytes": 1 << 16})
    make_trades(server, MANY)
    a, b = slow_reader(server), server.logon("C")
    a.send(trades("263=1"), "35=1|112=end", sell("meanwhile", 1, 100))
    wires = wires_until(a, b"\x0111=meanwhile")
    expect(b.ask(buy("b", 1, 100)), "150=0", "150=F")
    for trade_id in (FIRST_ID, FIRST_ID + MANY - 1):
        server.api.request("POST", f"/api/trades/{trade_id}/bust")
    for _ in range(1500):
        b.ask()
    *wires, last, complete, _ = wires + wires_until(a, b"\x01112=end")
    reports = [
        (field(w, 325), field(w, 150), int(field(w, 527))) for w in [*wires, last] if b"\x0135=AE" in w
    ]
    assert [each[2] for each in reports if each[0] == "N"] == list(range(FIRST_ID, FIRST_ID + MANY - 1))
    assert [each[1:] for each in reports if each[0] == "Y"] == [("F", FIRST_ID + MANY), ("H", FIRST_ID)]
    expect([Received(last), Received(complete)], f"912=Y|748={MANY - 1}", f"35=AQ|750=1|748={MANY - 1}")
    expect(reports_in(a.ask(trades(f"818={FIRST_ID + 12_345}", "one"))), f"527={FIRST_ID + 12_345}")


def test_answers_in_progress_are_bounded_and_end_on_request_with_a_logout_or_at_a_reset(start):
    server = start("--clock", "manual")
    make_trades(server, MANY)
    a = slow_reader(server)
    a.send(trades(), *[positions()] * 32, trades("263=2"), "35=1|112=end")
    wires = wires_until(a, b"\x01112=end")
    rest = [Received(wire) for wire in wires if b"\x0135=AE" not in wire]
    expect(rest, "750=0", "729=2", "263=2|750=1", *["35=AO|727=1", f"35=AP|705={MANY}"] * 31, "35=0")
    assert len(wires) < MANY

    a.send(trades(), "35=5")
    assert len(wires_until(a, b"\x0135=5\x01")) < MANY
    a = slow_reader(server)
    assert a.ask() == []
    a.send(trades())
    a.receive()
    server.api.request("POST", "/api/reset")
    assert len(wires_until(a, b"The exchange has been reset")) < MANY
    assert reports_in(server.logon().ask(trades())) == []


def test_in_lockstep_the_whole_answer_comes_before_the_next_step(start):
    server = start("--clock", "manual", sessions=[{"comp_id": "A", "lockstep": True}])
    make_trades(server, 3000)
    a = server.logon()
    asked = a.receive()[112]
    with ThreadPoolExecutor(1) as pool:
        advancing = pool.submit(server.api.advance, 1)
        a.send(trades(), f"35=0|112={asked}")
        *answer, step = [Received(wire) for wire in wires_until(a, b"\x0135=1\x01")]
        assert len(reports_in(answer)) == 3000
        assert step[112].endswith("-09:00:00.000000000")
        while not step[112].endswith("-09:00:01.000000000"):
            a.send(f"35=0|112={step[112]}")
            step = a.receive()
        a.send(f"35=0|112={step[112]}")
        advancing.result()
    assert server.api.request("GET", "/api/status")["repeatable"]


class Writer:
    def __init__(self, name):
        self.name, self.seq = name, 0

    def bytes_of(self, *texts):
        wires = []
        for text in texts:
            self.seq += 1
            wires.append(
                encode("FIX.4.4", with_header(text, _49=self.name, _56="PITSIM", _34=self.seq, _52=now()))
            )
        return b"".join(wires)


@pytest.mark.parametrize("is_saved", [False, True])
@pytest.mark.parametrize("work", range(1, 32))
async def test_a_bust_at_any_point_of_a_snapshot_cancels_just_what_was_reported(
    tmp_path, monkeypatch, work, is_saved
):
    gateway = await SimulatedGateway(tmp_path, venue_of(VENUE)).start()
    connection, a, system = gateway.acceptor.accept("fix"), Writer("A"), gateway.turns.system
    transport, listeners = Transport(connection), list(system.market.listeners)

    async def ask(*texts):
        transport.received.clear()
        connection.data_received(a.bytes_of(*texts))
        await gateway.run_until_quiet([])

    orders = [order(f"{order.__name__}{n}", 1, 1, "S") for n in range(3) for order in (buy, sell)]
    await ask("35=A|98=0|108=0", *orders)
    if is_saved:
        system.snapshot()
        system.store.wait()
    monkeypatch.setattr(answers, "WORK_AT_ONCE", work)
    monkeypatch.setattr(answers, "WORK_PER_TURN", 0)
    await ask(trades("263=1"))
    first = system.market.book("S").last_trade_id - 2
    for trade_id in (first, first + 1):
        system.market.bust(trade_id, system.now_ns())
    monkeypatch.undo()
    gateway.turns.wake()
    await gateway.run_until_quiet([])
    standing, told = set(), [Received(wire) for wire in split_run(bytes(transport.received))]
    for report in [each for each in told if each[35] == "AE"]:
        assert (report[17] in standing) == (report[150] == "H")
        standing ^= {report[17]}
    assert standing == {each[17] for each in told if each.get(527) == str(first + 2)}
    assert len(standing) == 6
    assert [each[750] for each in told if each[35] == "AQ"] == ["0", "1"]
    transport.close()
    assert system.market.listeners == listeners
    gateway.stop()


def test_a_backtest_answers_at_one_instant_and_refuses_what_it_has_forgotten(monkeypatch):
    monkeypatch.setattr(memory_store, "TRADES_KEPT", 600)
    exchange = VirtualExchange(Scenario(venue_of(VENUE), None, frozenset(), 10**12, 0, 0), True)
    connection, a = exchange.connect(), Writer("A")

    def ask(*texts):
        exchange.set_clocks()
        connection.receive(a.bytes_of(*texts))
        while exchange.advance(exchange.now_ns):
            pass
        return [Received(wire) for wire in split_run(connection.take())]

    def trade_for_a_second(name):
        ask(*[order(f"{name}{order.__name__}{n}", 1, 100) for n in range(700) for order in (buy, sell)])
        exchange.advance(exchange.now_ns + 10**9)

    ask("35=A|98=0|108=0")
    trade_for_a_second("first")
    assert len(reports_in(ask(trades()))) == 1400
    trade_for_a_second("second")
    trade_for_a_second("third")
    refusal = "58=This backtest has kept only the trades from 20270104-09:00:01.001 on"
    expect(ask(trades(), positions(account="ONE")), f"750=2|{refusal}", f"729=2|{refusal}")
    latest = reports_in(ask(trades("54=1|580=1|75=20270104|60=20270104-09:00:01.001")))
    assert [each[11] for each in latest] == [f"thirdbuy{n}" for n in range(700)]
    expect(ask(positions()), "727=1", "704=2100|705=2100")
