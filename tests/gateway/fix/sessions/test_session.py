"""The session layer, as transcripts. Every test runs in each FIX version."""

import pytest

from gateway.fix.sessions.gap import MAX_HELD
from tests.support.dialogue import NOON, Dialogue, order
from tests.support.fix import expect

AGAIN = f"43=Y|122={NOON}"


@pytest.fixture
def fresh(version):
    return Dialogue(version)


@pytest.fixture
def d(fresh):
    fresh.logon()
    return fresh


def test_logon_test_request_and_logout(fresh, version):
    (reply,) = fresh.logon(expected=["35=A|49=PITSIM|56=A|34=1|98=0|108=30"])
    assert reply.get(1137) == ("9" if version == "FIXT.1.1" else None)
    fresh.say("35=1|34=2|112=hello", "35=0|34=2|112=hello")
    fresh.say("35=5|34=3", "35=5|34=3")
    assert fresh.connection.closed
    fresh.connect()
    fresh.logon(4, expected=["35=A|34=4"])


def test_silence_brings_a_heartbeat_then_a_test_request_then_the_end(d):
    d.wait(29)
    d.wait(1, "35=0")
    d.wait(6, "35=1|112=TEST")
    d.wait(29)
    d.wait(1, "35=5")
    assert d.connection.closed


def test_any_message_answers_a_test_request(d):
    d.wait(30, "35=0")
    d.wait(6, "35=1")
    d.say("35=0|34=2")
    d.wait(30, "35=0")
    assert not d.connection.closed


def test_messages_beyond_a_gap_wait_for_it_and_it_is_asked_for_once(d):
    d.say(order(4, "c"), "35=2|7=2|16=0")
    d.say(order(5, "d"))
    d.say(order(2, "a", header=AGAIN), "35=8|11=a")
    d.say(f"35=4|34=3|{AGAIN}|123=Y|36=4", "35=8|11=c", "35=8|11=d")
    d.say(order(4, "c", header=AGAIN))
    d.say(order(6, "e"), "35=8|11=e")


def test_a_second_gap_behind_the_first_is_asked_for_when_the_first_closes(d):
    d.say(order(3, "b"), "35=2|7=2")
    d.say(order(6, "e"))
    d.say(order(2, "a", header=AGAIN), "35=8|11=a", "35=8|11=b", "35=2|7=4")


def test_a_gap_that_stands_still_is_asked_for_again(d):
    d.say("35=0|34=3", "35=2|7=2")
    d.wait(20)
    d.say("35=1|34=4|112=x")
    d.wait(10, "35=0", "35=2|7=2")


def test_only_so_much_is_held_behind_a_gap_and_the_rest_is_asked_for(d):
    d.feed(b"".join(d.wire(f"35=0|34={seq}") for seq in range(3, MAX_HELD + 10)))
    d.say("35=0|34=2", f"35=2|7={MAX_HELD + 3}")


def test_a_resend_repeats_reports_and_fills_the_gaps_between(d):
    d.say(order(2, "a"), "35=8|34=2")
    d.say("35=1|34=3|112=x", "35=0")
    d.say(order(4, "b"), "35=8|34=4")
    d.say("35=1|34=5|112=x", "35=0")
    d.wait(5)
    d.say(
        "35=2|34=6|7=1|16=0",
        "35=4|34=1|43=Y|123=Y|36=2",
        f"35=8|34=2|43=Y|52=20270101-12:00:05.000|122={NOON}.000|11=a",
        "35=4|34=3|36=4",
        "35=8|34=4|11=b",
        "35=4|34=5|36=6",
    )
    d.say("35=2|34=7|7=2|16=3", "35=8|34=2", "35=4|34=3|36=4")
    d.say("35=2|34=8|7=4|16=999999", "35=8|34=4", "35=4|34=5|36=6")


def test_a_resend_request_beyond_a_gap_is_answered_first(d):
    d.say(order(2), "35=8")
    d.say("35=2|34=5|7=2|16=0", "35=8|34=2|43=Y", "35=2|7=3")
    d.say(f"35=4|34=3|{AGAIN}|123=Y|36=5")
    d.say(order(6, "b"), "35=8|11=b")


@pytest.mark.parametrize(("asked", "tag"), [("7=0|16=0", 7), ("7=9|16=0", 7), ("7=2|16=1", 16)])
def test_a_resend_request_for_nothing_is_rejected(d, asked, tag):
    d.say(order(2), "35=8")
    d.say(f"35=2|34=3|{asked}", f"35=3|371={tag}|373=5")


def test_sequence_reset_goes_forward_only(d):
    d.say("35=4|34=99|36=10")
    d.say("35=4|34=10|36=5", "35=3|371=36|373=5")
    d.say("35=4|34=10|123=Y|36=10", "35=3|371=36|373=5")
    d.say(order(11), "35=8")


def test_a_number_too_low_ends_the_session_unless_it_is_a_duplicate(d):
    d.say(order(2), "35=8")
    d.say(order(2, header=AGAIN))
    d.say(order(2, header="43=Y"), "35=3|371=122|373=1")
    d.say(order(2), "35=5|58=MsgSeqNum too low, expecting 3 but received 2")


def test_a_duplicate_first_sent_in_the_future_ends_the_session(d):
    d.say(order(2, header="43=Y|122=20270101-12:00:09"), "35=3|373=10", "35=5")


@pytest.mark.parametrize("fraction", ["", ".123", ".123456", ".123456789"])
def test_sending_time_at_every_precision(d, fraction):
    d.say(order(2, header=f"52=20270101-12:01:59{fraction}"), "35=8")
    d.say(order(3, header=f"52=20270101-11:57:59{fraction}"), "35=3|373=10", "35=5")


@pytest.mark.parametrize("wrong", ["49=B", "56=OTHER"])
def test_a_wrong_comp_id_ends_the_session(d, wrong):
    d.say(order(2, header=wrong), "35=3|373=9", "35=5")


def test_a_message_without_a_number_ends_the_session(d):
    d.say("35=0", "35=5|58=MsgSeqNum(34) is missing or not a number")


def test_reset_flag_at_logon_and_within_a_session(d):
    d.say(order(2), "35=8|34=2")
    d.logon(1, "141=Y", ["35=A|34=1|141=Y"])
    d.say("35=1|34=2|112=x", "35=0|34=2")
    d.say("35=2|34=3|7=1|16=0", "35=4|34=1|36=3")
    d.logon(4, expected=["35=5"])


def test_a_logon_too_low_says_how_to_start_again(d):
    d.connection.close("gone")
    d.connect()
    (logout,) = d.logon(1, expected=["35=5|34=2"])
    assert "expecting 2 but received 1" in logout[58]
    assert "ResetSeqNumFlag" in logout[58]


def test_next_expected_brings_what_was_missed_without_a_resend_request(d):
    d.connection.close("gone")
    d.session.send("8", "11=missed\x01")
    d.connect()
    d.logon(5, "789=2", ["35=A|34=3|789=2", "35=8|34=2|43=Y|11=missed", "35=4|34=3|36=4"])
    d.say(f"35=4|34=2|{AGAIN}|123=Y|36=6")
    d.say(order(6), "35=8|34=4")


def test_next_expected_beyond_what_was_sent_is_refused(fresh):
    fresh.logon(1, "789=7", ["35=5"])


def test_routing_tags_come_back_reversed(fresh):
    fresh.say(f"35=A|34=1|50=desk|98=0|108=30{'|1137=9' * (fresh.version == 'FIXT.1.1')}", "35=A|57=desk")
    fresh.say("35=0|34=2|115=firm|116=sub|144=place|55=X", "35=3|128=firm|129=sub|145=place")
    fresh.wait(30, "35=0|57=desk")


def test_our_logout_waits_a_moment_for_its_answer(d):
    d.connection.log_out("bye")
    expect(d.output(), "35=5|58=bye")
    d.say("35=5|34=2")
    assert (d.connection.closed, d.session.next_in) == (True, 3)


def test_a_garbled_message_is_ignored_and_becomes_a_gap(d):
    assert d.feed(d.wire(order(2)).replace(b"55=X", b"55=Y")) == []
    d.say(order(3), "35=2|7=2")


def test_input_split_at_every_byte(d):
    data = b"noise" + d.wire(order(2, "a", "354=9|355=\x0110=000\x01x")) + b"\r\n" + d.wire(order(3, "b"))
    expect([answer for at in range(len(data)) for answer in d.feed(data[at : at + 1])], "11=a", "11=b")


@pytest.mark.parametrize("flag", ["Y", "N", None])
def test_the_test_message_indicator_is_echoed_where_the_version_has_it(version, flag):
    (reply,) = Dialogue(version, allow_unknown_tags=True).logon(extra=f"464={flag}" if flag else "")
    assert reply.get(464) == (None if version == "FIX.4.2" else flag)


def advice(d):
    return [text for event, text in d.notes if event == "sequence numbers too low"]


@pytest.mark.parametrize(
    "why",
    [
        "58=MsgSeqNum too low, expecting 9 but received 1",
        "58=Lower sequence received than expected without PossDup flag",
        "58=Incoming MsgSeqNum is less than expected",
        "1409=9",
    ],
)
def test_a_logout_for_our_low_numbers_brings_the_cure(why):
    d = Dialogue("FIXT.1.1")
    d.logon(9, expected=["35=A|34=1", "35=2"])
    d.say(f"35=5|34=10|{why}", "35=5")
    (cure,) = advice(d)
    assert cure.startswith("The client expects higher")
    assert "ResetOnLogon=Y" in cure
    assert "--data-dir" in cure


def test_a_client_that_carries_on_its_numbers_and_drops_brings_the_cure():
    d = Dialogue(reset_on_logon=True)
    d.logon(9, expected=["35=A|34=1", "35=2"])
    d.connection.close("closed by the client")
    (cure,) = advice(d)
    assert "probably" in cure
    assert cure.endswith("take reset_on_logon out of the venue file")


def test_other_endings_bring_no_cure(fresh):
    fresh.logon(9, expected=["35=A", "35=2"])
    fresh.say(f"35=4|34=1|{AGAIN}|123=Y|36=10")
    fresh.say("35=5|34=10|58=margin too low", "35=5")
    assert advice(fresh) == []


@pytest.mark.parametrize(
    ("is_sent", "reject", "cure"),
    [
        (True, "371=779|373=2", "`session_defaults: {last_update_time: false}`"),
        (True, "58=Tag not defined for this message type, field=779", "last_update_time: false"),
        (False, "371=779|373=1|58=Required tag missing", "`last_update_time: true`"),
        (True, "371=44|58=Price 779 is wrong", None),
    ],
)
def test_a_reject_of_last_update_time_names_the_setting(is_sent, reject, cure):
    d = Dialogue("FIXT.1.1", last_update_time=is_sent)
    d.logon()
    d.say(f"35=3|34=2|45=1|{reject}")
    event, text = d.notes[-1]
    assert event == "rejected by the client"
    assert cure in text if cure else "last_update_time" not in text


def test_only_the_sessions_echo_tags_are_let_in(version):
    d = Dialogue(version, echo_tags=[9717])
    d.logon()
    d.say(order(2, extra="9717=x|38=1"), "35=8")
    d.say(order(3, extra="9717=x|9718=y"), "35=3|371=9718")
    d.say(order(4, extra="9717=x|38=many"), "35=3|371=38")
