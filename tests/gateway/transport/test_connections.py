"""Logons, limits, TLS and stopping: one client's trouble is only its own."""

import json
import signal
import socket
import ssl
import urllib.request

import pytest
import trustme

from tests.support.fix import buy, cancel, expect, market_data, sell

SESSIONS = [
    {"comp_id": "A", "password": "hunter2é"},
    {"comp_id": "B", "begin_string": "FIX.4.2"},
    {"comp_id": "C", "cancel_on_disconnect": True},
    {"comp_id": "D", "reset_on_logon": True},
]
PASSWORD = "hunter2é".encode().decode("latin-1")


def test_a_refused_logon_says_why_in_a_logout_and_in_the_log(start):
    server = start(sessions=SESSIONS)
    live = server.logon("D")
    cases = [
        ({"sender": "NOBODY"}, "", "Unknown SenderCompID(49) 'NOBODY'"),
        ({"sender": "C", "target": "ELSE"}, "", "this exchange is 'PITSIM'"),
        ({"sender": "A"}, "", "needs a Password"),
        ({"sender": "A"}, "554=guess", "Wrong Password"),
        ({"sender": "B"}, "", "must use FIX.4.2"),
        ({"sender": "C", "version": "FIX.4.3"}, "", "FIX.4.3 is not served"),
        ({"sender": "C"}, "52=20010101-00:00:00", "It must be UTC"),
        ({"sender": "C"}, "9999=x", "allow_unknown_tags"),
        ({"sender": "D"}, "141=Y", "already logged on"),
    ]
    for identity, extra, words in cases:
        peer = server.connect(**identity)
        assert words in peer.logon(extra)[58]
        assert peer.until_closed() == []
    expect(live.ask(buy("a", 1, "99")), "35=8|34=2")
    log = server.whole_log()
    assert [words for _, _, words in cases if words not in log] == []


@pytest.mark.parametrize(
    ("first", "words"), [(b"GET / HTTP/1.1\r\n\r\n", "HTTP"), (b"8=FIX.4.4|9=5|35=A|10=000|", "SOH")]
)
def test_what_is_not_fix_is_recognised(start, first, words):
    server = start()
    peer = server.connect()
    peer.socket.sendall(first)
    assert peer.until_closed() == []
    assert words in server.whole_log()


def test_a_password_is_neither_logged_nor_stored_and_text_cannot_forge_a_log_line(start, tmp_path, version):
    server = start("--log-messages", "--data-dir", tmp_path / "data", sessions=SESSIONS)
    peer = server.connect("A", version)
    assert peer.logon(f"553=me|554={PASSWORD}")[35] == "A"
    peer.ask(buy("line\nbreak\x1b[2J", 1, "99"))
    log = server.whole_log()
    assert "554=***" in log
    assert "received NewOrderSingle" in log
    assert "sent ExecutionReport" in log
    assert all(json.loads(line).get("fix", "").isprintable() for line in log.splitlines())
    assert "hunter2" not in log
    assert not any(b"hunter2" in path.read_bytes() for path in (tmp_path / "data").iterdir())


def test_reports_for_an_absent_session_come_by_resend(server, version):
    a, b = server.logon("A", version), server.logon("B")
    a.ask(buy("a", 5, "100"))
    a.logout()
    b.ask(sell("b", 5, "100"))
    assert a.connect(server.port).logon("")[34] == "6"
    expect(a.ask("35=2|7=5|16=0"), "35=8|34=5|43=Y|11=a|32=5", "35=4|34=6|36=7")


def test_a_session_may_change_its_version_only_by_starting_afresh(server):
    a = server.logon("A", "FIX.4.2")
    a.ask(buy("a", 5, "100"))
    a.logout()
    a.version = "FIX.4.4"
    assert "has been speaking FIX.4.2" in a.connect(server.port).logon("")[58]
    expect(server.logon("A").ask(cancel("c", "a")), "8=FIX.4.4|150=4")


def test_cancel_on_disconnect_and_reset_on_logon(start):
    server = start(sessions=SESSIONS)
    c, d = server.logon("C"), server.logon("D")
    d.ask(market_data("r", 1, "P"), buy("stays", 1, "90"))
    c.ask(buy("a", 5, "100"), buy("b", 5, "100", "P"))
    d.ask()
    c.socket.close()
    assert d.receive().entries()[0][279] == "2"
    c.connect(server.port).logon("")
    expect(c.ask("35=2|7=5|16=6"), "11=a|150=4|58=cancelled on disconnect", "11=b|150=4")
    d.logout()
    d = server.connect("D")
    assert d.logon("")[34] == "1"
    expect(d.ask(cancel("c", "stays")), "150=4")


def test_a_client_that_stops_sending_still_gets_its_replies(server):
    a = server.logon()
    a.send(*(buy(n, 1, "99") for n in range(2000)))
    a.socket.shutdown(socket.SHUT_WR)
    assert len(list(iter(a.receive_wire, None))) == 2000


def test_limits(start):
    server = start(
        limits={"message_bytes": 300, "open_orders": 2, "connections": 3, "sessions": 3, "subscriptions": 1}
    )
    a, idlers = server.logon("A"), [server.connect(), server.connect()]
    b, c = server.logon("B"), server.logon("C")
    assert [idler.until_closed() for idler in idlers] == [[], []]
    assert server.connect("D").until_closed() == []

    expect(a.ask(*(buy(n, 1, "99") for n in range(3))), "150=0", "150=0", "150=8|103=3")
    expect(a.ask(cancel("c", 0), buy("again", 1, "99")), "150=4", "150=0")
    expect(b.ask(market_data("1", 1), market_data("2", 1, "P")), "35=W", "35=Y|281=2")

    c.send(buy("a", 1, "99", extra="58=" + "x" * 300))
    assert "limits.message_bytes" in c.until_closed()[0][58]
    assert "limits.sessions" in server.connect("D").logon()[58]


def test_a_connection_that_never_logs_on_is_closed(start):
    server = start(limits={"logon_timeout_s": 0.1})
    assert server.connect().until_closed() == []
    assert "no Logon within 0.1 seconds" in server.whole_log()


def test_heartbeats_run_on_a_real_clock(server):
    peer = server.connect()
    peer.logon(heartbeat=1)
    assert [message[35] for message in peer.until_closed()][-2:] == ["1", "5"]


def test_a_client_that_stops_reading_is_cut_off_and_recovers_by_resend(start):
    server = start(limits={"unsent_bytes": 1 << 16})
    slow, busy = server.logon("SLOW"), server.logon("BUSY")
    slow.ask(buy("x" * 128, 10**6, "100", extra="1=" + "x" * 128))
    sold = 0
    while not any("not reading" in line for line in list(server.log)):
        busy.send(*(sell(sold + n, 1, "100") for n in range(500)))
        assert all(busy.receive_wire() for _ in range(1000))
        sold += 500
    last = int(slow.connect(server.port).logon("")[34]) - 1
    assert last == 3 + sold
    slow.send(f"35=2|7=4|16={last}")
    expect(busy.ask(buy("meanwhile", 1, "1")), "150=0")
    for n in range(1, sold + 1):
        assert b"\x0114=%d\x01" % n in slow.receive_wire()


def test_tls(start, tmp_path):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    server = start("--tls-cert", tmp_path / "server.pem")
    assert server.connect().logon() is None
    context = ssl.create_default_context()
    authority.configure_trust(context)
    peer = server.connect()
    peer.socket = context.wrap_socket(peer.socket, server_hostname="127.0.0.1")
    peer.logon()
    expect(peer.ask(buy("a", 1, "99")), "150=0")
    expect(peer.logout(), "35=5")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_with_a_logout(start, number):
    server = start()
    with urllib.request.urlopen(f"http://127.0.0.1:{server.http_port}/healthz") as response:
        assert json.load(response) == {"status": "ok"}
    polite, silent = server.logon("A"), server.logon("B")
    server.process.send_signal(number)
    assert polite.receive()[35] == "5"
    assert polite.logout() == []
    expect(silent.until_closed(), "35=5|58=The exchange is shutting down")
    assert server.process.wait() == 0


def test_one_burst_larger_than_the_limit_does_not_cut_a_client_that_reads(start):
    server = start(limits={"unsent_bytes": 1 << 16})
    a, count = server.logon(), 20_000
    for first in range(0, count, 100):
        a.send(*(buy(f"{n:0128}", 1, "99", extra="1=" + "x" * 128) for n in range(first, first + 100)))
        assert all(a.receive_wire() for _ in range(100))
    assert server.api.request("DELETE", "/api/orders?participant=A") == {"cancelled": count}
    assert all(a.receive_wire() for _ in range(count))
