"""The session layer with no socket, and a clock that is set by hand."""

from exchange.config.models import VenueSettings
from exchange.store.sessions import SentRun
from exchange.venue.clock import Clock
from gateway.fix.sessions.connection import FixConnection
from gateway.fix.sessions.logon import refusal
from gateway.fix.sessions.session import open_session
from gateway.fix.wire.codec import Framer
from gateway.fix.wire.message import Message
from gateway.fix.wire.times import format_timestamp
from gateway.transport.outbox import Outbox
from gateway.transport.session import SessionTable
from tests.support.fix import Received, encode, expect, with_header

NOON_NS = 1_798_804_800 * 10**9
NOON = "20270101-12:00:00"


class Dialogue:
    """Its application answers each message with a 35=8 that has the same ClOrdID."""

    def __init__(self, version="FIX.4.4", **session):
        self.version = version
        self.clock = Clock()
        self.clock.wall_ns = NOON_NS
        self.table = SessionTable(VenueSettings(sessions=[{"comp_id": "A", **session}]), self.clock, self, [])
        self.session = open_session(self.table, "A", version)
        self.notes = []
        self.connect()

    def connect(self):
        self.framer, self.outbox, self.connection = Framer(65_536), Outbox(lambda: None), None

    def wire(self, text):
        header = {"_49": "A", "_56": "PITSIM", "_52": format_timestamp(self.clock.wall_ns)}
        return encode(self.version, with_header(text, **header, **({"_34": ""} if "|34=" in text else {})))

    def feed(self, data):
        self.framer.feed(data)
        while not (self.connection and self.connection.closed):
            if self.connection and self.connection.catch_up():
                continue
            item = self.framer.take()
            if item is None:
                break
            if isinstance(item, Message):
                self.on_message(item)
        return self.output()

    def on_message(self, message):
        if self.connection:
            self.connection.receive(message)
        elif reason := refusal(message, self.table):
            self.notes.append(("logon refused", reason))
        else:
            self.connection = FixConnection(self.session, self.outbox, self, self.clock)
            self.connection.log_on(message)

    def output(self):
        wires = []
        while self.outbox.size:
            wires += self.outbox.take()
            self.connection.sent()
        return [Received(wire) for wire in wires]

    def say(self, text, *expected):
        answers = self.feed(self.wire(text))
        expect(answers, *expected)
        return answers

    def logon(self, seq=1, extra="", expected=("35=A",)):
        return self.say(
            f"35=A|34={seq}|98=0|108=30|{'1137=9|' * (self.version == 'FIXT.1.1')}{extra}", *expected
        )

    def wait(self, seconds, *expected):
        self.clock.monotonic_s += seconds
        self.clock.wall_ns += int(seconds * 10**9)
        if self.connection.deadline_s() <= self.clock.monotonic_s:
            self.connection.tick()
        expect(self.output(), *expected)

    def sent_from(self, session, seq):
        runs = map(SentRun, self.session.unsaved_seqs, self.session.unsaved)
        return next((run for run in runs if run.last_seq >= seq), None)

    def receive(self, session, message):
        session.send("8", f"11={message.text(11, '-').replace(chr(1), '')}\x01")

    def test_request(self, session, test_request_id, answer):
        answer()

    def flush(self, session):
        pass

    logged_on = disconnected = flush

    def note(self, event, comp_id, reason="", cl_ord_id=""):
        self.notes.append((event, reason))


def order(seq, cl_ord_id="a", extra="", header=""):
    return f"35=D|34={seq}|{header}|11={cl_ord_id}|21=1|55=X|54=1|60={NOON}|40=1|{extra}"
