"""A bare FIX client on simplefix. Messages are written as `35=D|11=a|...`, with the header filled in."""

import re
import socket
from datetime import UTC, datetime

import simplefix

VERSIONS = ("FIX.4.2", "FIX.4.4", "FIXT.1.1")
HEAD = re.compile(rb"8=FIX[^\x01]+\x019=(\d+)\x01")


def now():
    return f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"


def pairs(text):
    return [
        (int(tag), value) for tag, _, value in (field.partition("=") for field in text.split("|") if field)
    ]


def encode(version, fields):
    message = simplefix.FixMessage()
    message.append_pair(8, version)
    for tag, value in fields:
        message.append_pair(tag, str(value).encode("latin-1"))
    return message.encode()


def with_header(text, **defaults):
    """Header fields in `text` replace the defaults, which are given as _34=1."""
    (msg_type, *fields), header = pairs(text), {int(tag[1:]): value for tag, value in defaults.items()}
    header.update((tag, value) for tag, value in fields if tag in header)
    return [msg_type, *header.items(), *((tag, value) for tag, value in fields if tag not in header)]


class Received(dict):
    def __init__(self, wire):
        assert wire[-7:] == b"10=%03d\x01" % (sum(wire[:-7]) % 256), wire
        parser = simplefix.FixParser()
        parser.append_buffer(wire)
        self.pairs = [(int(tag), value.decode("latin-1")) for tag, value in parser.get_message()]
        super().__init__(self.pairs)

    def show(self, *tags):
        return "|".join(f"{tag}={self[tag]}" for tag in tags if tag in self)

    def entries(self):
        """The entries of a market data message."""
        entries, rest = [], self.pairs[[tag for tag, _ in self.pairs].index(268) + 1 : -1]
        for tag, value in rest:
            if tag == rest[0][0]:
                entries.append({})
            entries[-1][tag] = value
        assert len(entries) == int(self[268])
        return entries


def expect(messages, *expected):
    """Each message has the fields given for it, and there are no more messages."""
    shown = [
        message.show(*(tag for tag, _ in pairs(text)))
        for message, text in zip(messages, expected, strict=False)
    ]
    assert shown + messages[len(shown) :] == list(expected), messages


class Peer:
    def __init__(self, port, sender="A", version="FIX.4.4", target="PITSIM"):
        self.sender, self.version, self.target, self.seq = sender, version, target, 0
        self.connect(port)

    def connect(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.buffer = bytearray()
        return self

    def encode(self, text):
        self.seq += "|34=" not in text
        return encode(
            self.version, with_header(text, _49=self.sender, _56=self.target, _34=self.seq, _52=now())
        )

    def send(self, *texts):
        self.socket.sendall(b"".join(map(self.encode, texts)))

    def receive_wire(self):
        """None once the exchange has closed the connection."""
        while not (head := HEAD.match(self.buffer)) or len(self.buffer) < head.end() + int(head[1]) + 7:
            try:
                data = self.socket.recv(1 << 16)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self.buffer += data
        end = head.end() + int(head[1]) + 7
        wire = bytes(self.buffer[:end])
        del self.buffer[:end]
        return wire

    def receive(self):
        wire = self.receive_wire()
        return wire and Received(wire)

    def until_closed(self):
        return list(iter(self.receive, None))

    def logon(self, extra="141=Y", heartbeat=0):
        self.send(f"35=A|98=0|108={heartbeat}|{'1137=9|' * (self.version == 'FIXT.1.1')}{extra}")
        return self.receive()

    def logout(self):
        self.send("35=5")
        return self.until_closed()

    def ask(self, *texts):
        """Send, and give everything that arrives before the answer to a TestRequest."""
        token = f"sync-{self.seq}"
        self.send(*texts, f"35=1|112={token}")
        messages = []
        while (message := self.receive()).get(112) != token:
            messages.append(message)
        return messages


def _request(msg_type, fields, extra):
    merged = fields | dict(pairs(extra))
    header = {tag: merged.pop(tag) for tag in (34, 43, 50, 97, 115, 122) if tag in merged}
    return "|".join(
        f"{tag}={value}"
        for tag, value in ({35: msg_type} | header | merged).items()
        if value not in (None, "")
    )


def order(cl_ord_id, side, quantity, price, symbol="X", extra=""):
    fields = {
        11: cl_ord_id,
        21: 1,
        55: symbol,
        54: side,
        60: now(),
        38: quantity,
        40: 1 if price is None else 2,
        44: price,
    }
    return _request("D", fields, extra)


def buy(cl_ord_id, *terms, **options):
    return order(cl_ord_id, 1, *terms, **options)


def sell(cl_ord_id, *terms, **options):
    return order(cl_ord_id, 2, *terms, **options)


def cancel(cl_ord_id, previous, extra=""):
    return _request("F", {11: cl_ord_id, 41: previous, 55: "X", 54: 1, 60: now()}, extra)


def replace(cl_ord_id, previous, quantity, price, extra=""):
    return _request(
        "G",
        {11: cl_ord_id, 41: previous, 21: 1, 55: "X", 54: 1, 60: now(), 38: quantity, 40: 2, 44: price},
        extra,
    )


def market_data(request_id, kind, symbol="X", depth=0, extra="265=1", types="012"):
    wanted = "|".join(f"269={kind}" for kind in types)
    return f"35=V|262={request_id}|263={kind}|264={depth}|{extra}|267={len(types)}|{wanted}|146=1|55={symbol}"
