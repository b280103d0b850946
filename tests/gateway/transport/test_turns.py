"""Whose messages go first. The loop is stepped by hand here, which sockets would not allow."""

import asyncio
from types import SimpleNamespace
from unittest.mock import Mock

from exchange.config import load_venue
from exchange.store.recovery import opened
from exchange.venue.clock import Clock
from gateway.protocols import PROTOCOLS
from gateway.transport.acceptor import Acceptor
from gateway.transport.activity import Activity
from gateway.transport.system import TradingSystem
from gateway.transport.turns import TurnLoop
from tests.support.fix import buy, encode, now, with_header
from tests.support.server import write_venue


def connect(acceptor, name, answered):
    client = SimpleNamespace(seq=0, connection=acceptor.accept("fix"))

    def send(texts):
        wires = []
        for text in texts:
            client.seq += 1
            wires.append(
                encode("FIX.4.4", with_header(text, _49=name, _56="PITSIM", _34=client.seq, _52=now()))
            )
        client.connection.data_received(b"".join(wires))

    client.send = send
    transport = Mock(is_closing=lambda: False, write=lambda data: answered.append(client))
    transport.get_extra_info.return_value = None
    client.connection.connection_made(transport)
    send(["35=A|98=0|108=0"])
    return client


async def rounds_served(system, sessions, turns):
    """Each session sends its next batch as soon as its last is answered."""
    acceptor, answered = Acceptor(TurnLoop(system)), []
    clients = [connect(acceptor, f"S{n}", answered) for n in range(sessions)]
    await asyncio.sleep(0)
    for _ in range(turns):
        while answered:
            client = answered.pop(0)
            client.send([buy(client.seq + n, 1, 99) for n in range(128)])
        await asyncio.sleep(0)
    return [client.seq // 128 for client in clients]


def test_sessions_that_are_answered_first_cannot_starve_those_that_wait(tmp_path, monkeypatch):
    venue, clock = load_venue(write_venue(tmp_path)), Clock()
    clock.read()
    monkeypatch.setattr("gateway.transport.connection.monotonic", lambda: 0.0)
    with opened(tmp_path / "data", venue, False) as (store, market, sessions):
        served = asyncio.run(
            rounds_served(
                TradingSystem(venue, store, market, sessions, clock, Activity(clock), PROTOCOLS), 24, 8
            )
        )
    assert min(served) >= max(max(served) - 1, 2)
