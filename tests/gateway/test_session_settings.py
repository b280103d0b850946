"""Session settings in a real exchange."""

import socket
from pathlib import Path

import pytest
import structlog

import pitsim
from exchange.config import load_venue
from gateway.fix.sessions.session import open_session
from gateway.server import _warn_if_exposed
from tests.support.fix import Received
from tests.support.server import VENUE, Server, write_venue
from tests.support.simulated_gateway import SimulatedGateway, venue_of
from tests.support.stock_engine import StockEngine, needs_quickfix

ORDER = "35=D|11=a|21=1|55=X|54=1|60=20270104-09:00:00|38=1|40=2|44=100|9999=x"


def test_the_reject_of_an_unknown_tag_names_a_setting_that_works(tmp_path):
    with Server(write_venue(tmp_path)) as server:
        peer = server.logon()
        peer.send(ORDER)
        advised = peer.receive()[58].split("`")[1]
    venue = tmp_path / "advised.yaml"
    venue.write_text(f"{advised}\ncontracts: [{{symbol: X, tick_size: 1, matching: fifo}}]")
    with Server(str(venue)) as server:
        peer = server.logon()
        peer.send(ORDER)
        assert peer.receive()[150] == "0"


class EveryAddress:
    family = socket.AF_INET

    def getsockname(self):
        return "0.0.0.0", 9878


@pytest.mark.parametrize(
    ("keys", "warnings"),
    [
        ({"session_defaults": {"allow_unknown_tags": True}}, 1),
        ({"session_defaults": {"password": "x"}}, 0),
        ({"session_defaults": {"password": "x"}, "sessions": [{"comp_id": "A"}]}, 0),
        ({"sessions": [{"comp_id": "A", "password": "x"}, {"comp_id": "B"}]}, 1),
    ],
)
def test_the_warning_about_open_logons_sees_a_default_password(tmp_path, keys, warnings):
    with structlog.testing.capture_logs() as logged:
        _warn_if_exposed(load_venue(write_venue(tmp_path, **keys)), EveryAddress())
    assert len(logged) == warnings


async def order_twice(client):
    await client.buy("X", 1, 100)
    with pytest.raises(pitsim.Rejected, match="Throttled"):
        await client.buy("X", 1, 100)
    return "throttled"


def test_a_backtest_has_the_defaults(tmp_path):
    venue = write_venue(
        tmp_path, session_defaults={"password": "x", "begin_string": "FIX.4.2", "throttle": 1}
    )
    (run,) = pitsim.backtest(order_twice, venue=venue, duration=1)["runs"]
    assert (run["error"], run["result"]) == (None, "throttled")


@needs_quickfix
def test_quickfix_after_a_restart_that_lost_the_numbers(tmp_path):
    with Server(write_venue(tmp_path)) as server:
        engine = StockEngine(tmp_path, server.port, "FIX.4.4")
        engine.until_event("logon")
        engine.ask()
        engine.kill()
    with Server(write_venue(tmp_path)) as server:
        engine = StockEngine(tmp_path, server.port, "FIX.4.4")
        engine.until(lambda what, message: what == "out" and message[35] == "5")
        assert engine.last[58].startswith("MsgSeqNum too low, expecting ")
        engine.until(lambda what, message: what == "out" and message[35] == "A")
        engine.kill()
        assert "The client expects higher sequence numbers" in server.whole_log()


def test_the_venue_for_quickfixj_leaves_out_last_update_time():
    venue = load_venue(str(Path(__file__).parents[2] / "examples/quickfixj/venue.yaml"))
    assert venue.settings.session_defaults.last_update_time is False


async def test_a_reset_that_fell_due_after_a_kill_tells_of_the_lost_reports(tmp_path):
    venue = venue_of(VENUE | {"session_defaults": {"sequence_reset": "00:00"}})
    gateway = SimulatedGateway(tmp_path / "data", venue)
    open_session(gateway.turns.system.table, "A", "FIX.4.4").send("8", "11=missed\x01")
    gateway.turns.commit_now()
    gateway.kill()

    gateway = SimulatedGateway(tmp_path / "data", venue)
    system = gateway.turns.system
    system.clock.wall_ns += 86_400 * 10**9
    system.table.sessions["A"].send("8", "11=kept\x01")
    system.commit()
    assert [note.event for note in system.activity.notes] == [
        "sequence numbers reset",
        "reports never delivered",
    ]
    gateway.kill()

    gateway = SimulatedGateway(tmp_path / "data", venue)
    stored = Received(gateway.turns.system.store.sent_from(1, 1).data)
    assert (stored[34], stored[11]) == ("1", "kept")
    gateway.kill()
