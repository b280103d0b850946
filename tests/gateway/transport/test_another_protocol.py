"""A toy protocol of lines joins FIX in one exchange, through nothing but the transport's interfaces."""

import sys
from math import inf

import pytest

from exchange.model.commands import PlaceOrder
from exchange.model.events import changed_orders
from exchange.model.orders import BUY
from exchange.model.rejections import Rejection
from exchange.store.sessions import SessionState
from gateway.protocols import PROTOCOLS
from gateway.transport.activity import WireFormat
from gateway.transport.protocol import ConnectionHandler, Gateway
from gateway.transport.session import Session
from tests.support.fix import sell
from tests.support.server import VENUE
from tests.support.simulated_client import SimulatedClient, Transport
from tests.support.simulated_gateway import SimulatedGateway, venue_of

pytestmark = pytest.mark.skipif(
    not sys.modules[Session.__module__].__file__.endswith(".py"),
    reason="an interpreted class cannot inherit from a compiled one",
)
LINES = WireFormat("lines", lambda data: data.splitlines(True), lambda wire: ("line", wire.decode()))


class LineSession(Session):
    def send(self, text):
        wire = f"{self.next_out} {text}\n".encode()
        self.unsaved.append(wire)
        self.unsaved_seqs.append(self.next_out)
        self.next_out += 1
        self.note_change()
        if self.outbox:
            self.outbox.add(wire)

    def state(self):
        return SessionState(self.number, self.comp_id, "lines", next_out=self.next_out)


class LineHandler(ConnectionHandler):
    """`hello` logs on as L, `again N` resends from N, and any other line is the ID of a bid for 5 X at 100."""

    def __init__(self, system, outbox):
        super().__init__("L", LINES)
        self.system, self.outbox, self.lines = system, outbox, []

    def feed(self, data):
        self.lines += data.decode().splitlines()

    def step(self):
        if not self.lines:
            return False
        line, table = self.lines.pop(0), self.system.table
        if line == "hello":
            if "L" not in table.sessions:
                table.add(LineSession(SessionState(table.next_number(), "L", "lines"), table))
            self.session = table.sessions["L"]
            self.session.outbox = self.outbox
        elif line.startswith("again"):
            self.outbox.add(table.archive.sent_from(self.session.number, int(line.split()[1])).data)
        else:
            try:
                self.system.orders.place(PlaceOrder(self.system.now_ns(), "L", 0, line, "X", BUY, 5, 400))
            except Rejection as rejection:
                self.session.send(rejection.reason)
        return True

    def is_closed(self):
        return False

    def sent(self):
        pass

    def deadline_s(self):
        return inf


class LineGateway(Gateway):
    def __init__(self, system):
        self.system = system
        for state in system.table.stored.values():
            if state.protocol == "lines":
                system.table.add(LineSession(state, system.table))
        system.market.listeners.append(self.report)

    def connect(self, outbox, address, on_refused):
        return LineHandler(self.system, outbox)

    def report(self, events):
        for order in [order for event in events for order in changed_orders(event) if order.owner == "L"]:
            self.system.table.sessions["L"].send(f"{order.cl_ord_id} {order.status} {order.filled}")


async def say(gateway, fix_clients, text):
    connection = gateway.acceptor.accept("lines")
    transport = Transport(connection)
    connection.data_received(text.encode())
    await gateway.run_until_quiet(fix_clients)
    return transport.received


async def test_it_trades_with_fix_keeps_the_id_rule_and_loses_nothing_in_a_kill(tmp_path, monkeypatch):
    monkeypatch.setitem(PROTOCOLS, "lines", LineGateway)
    gateway, fix = await SimulatedGateway(tmp_path, venue_of(VENUE)).start(), SimulatedClient("F", "FIX.4.4")
    heard = await say(gateway, [], "hello\na\na\n")
    fix.connect(gateway.acceptor)
    fix.send(sell("s", 3, "100"))
    await gateway.run_until_quiet([fix])
    assert heard == b"1 a new 0\n2 duplicate\n3 a partially_filled 3\n"
    assert fix.positions() == {"X": -3}
    messages = (await gateway.call("GET", "/messages?session=L")).json()
    assert messages[0]["text"] == "3 a partially_filled 3\n"
    gateway.kill()

    gateway = await SimulatedGateway(tmp_path, venue_of(VENUE)).start()
    assert await say(gateway, [], "hello\nagain 1\n") == heard
    intruder = SimulatedClient("L", "FIX.4.4")
    intruder.connect(gateway.acceptor)
    await gateway.run_until_quiet([intruder])
    assert b"58='L' is a session of another protocol" in intruder.log[-1]
    sessions = (await gateway.call("GET", "/sessions")).json()
    assert [(each["comp_id"], each["version"]) for each in sessions] == [("F", "FIX.4.4"), ("L", "lines")]
    gateway.kill()
