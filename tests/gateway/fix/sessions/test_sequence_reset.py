"""The daily reset. A dialogue starts at noon."""

import msgspec
import pytest

from exchange.config.models import VenueSettings
from exchange.store.sessions import SessionState
from gateway.fix.sessions.session import restore_sessions
from gateway.transport.session import SessionTable
from tests.support.dialogue import Dialogue, order

RESET = "12:00:10"


@pytest.fixture
def d(version):
    d = Dialogue(version, sequence_reset=RESET)
    d.table.note = d.note
    d.logon()
    d.say(order(2), "35=8|34=2")
    return d


def pass_offline(d, seconds):
    d.clock.wall_ns += seconds * 10**9
    d.connect()


def restart(d, stored=None):
    state = msgspec.json.decode(stored or msgspec.json.encode(d.session.state()), type=SessionState)
    d.table = SessionTable(VenueSettings(session_defaults={"sequence_reset": RESET}), d.clock, d, [state])
    restore_sessions(d.table)
    d.session, d.table.note = d.table.sessions["A"], d.note


def losses(d):
    return [text.partition(" were")[0] for event, text in d.notes if event == "reports never delivered"]


def test_a_session_that_is_logged_on_is_logged_out_and_starts_again(d):
    d.wait(9)
    d.wait(1, "35=5|34=3|58=It is the time of sequence_reset. Log on again, with both sequences at 1")
    assert d.connection.closed
    d.connect()
    d.logon(1, expected=["35=A|34=1"])
    d.say(order(2, "b"), "35=8|34=2")
    assert ("sequence numbers reset", "sequence_reset has ended the numbers at 2 in and 3 out") in d.notes
    assert (d.session.until_reset_s(), losses(d)) == (86_400, [])


def test_numbers_run_on_until_the_time(d):
    d.connection.close("gone")
    pass_offline(d, 9)
    d.logon(3, expected=["35=A|34=3"])


@pytest.mark.parametrize("was_down", [False, True])
def test_reports_from_before_are_lost_with_a_word_and_those_from_after_are_resent(d, was_down):
    d.connection.close("gone")
    d.session.send("8", "11=early\x01")
    d.session.send("8", "11=early\x01")
    pass_offline(d, 3 * 86_400)
    if was_down:
        restart(d)
    d.session.send("8", "11=late\x01")
    assert losses(d) == ["messages 3 to 4"]
    d.logon(1, expected=["35=A|34=2"])
    d.say("35=2|34=2|7=1|16=0", "35=8|34=1|43=Y|11=late", "35=4|34=2|36=3")


def test_a_restart_does_not_reset_twice(d):
    d.wait(10, "35=5")
    d.connect()
    d.logon(1)
    d.connection.close("killed")
    pass_offline(d, 60)
    restart(d)
    d.logon(2, expected=["35=A|34=2"])


@pytest.mark.parametrize(("last", "lost"), [(0, []), (3, ["messages 4 to 4"])])
def test_what_was_resent_is_not_lost(d, last, lost):
    d.connection.close("gone")
    d.session.send("8", "11=one\x01")
    d.session.send("8", "11=two\x01")
    d.connect()
    d.logon(3)
    d.feed(d.wire(f"35=2|34=4|7=3|16={last}"))
    d.wait(10, "35=5")
    d.connect()
    d.logon(1)
    assert losses(d) == lost


def test_a_session_stored_without_its_start_runs_on_until_the_next_time(d, version):
    pass_offline(d, 60)
    restart(d, f'[1,"A","{version}",7,9,0]')
    d.logon(7, expected=["35=A|34=9"])
    assert d.session.until_reset_s() == 86_350


def test_a_backtest_has_no_reset(d):
    d.session.is_in_backtest = True
    d.wait(20)
    assert not d.connection.closed
