from datetime import datetime

import pytest

from exchange.config import ConfigError, venue_from
from exchange.config.yaml_file import parse_yaml
from exchange.venue.clock import Clock
from gateway.transport.session import SessionTable

CONTRACTS = "contracts: [{symbol: X, tick_size: 1, matching: fifo}]\n"
DEFAULTS = """\
throttle: 5
session_defaults:
  allow_unknown_tags: true
  firm: ACME
  echo_tags: [5001]
  last_update_time: false
  sequence_reset: 17:00
"""


def settings(text):
    return venue_from(parse_yaml(CONTRACTS + text, "v.yaml"), "v.yaml").settings


def session(text, comp_id):
    return SessionTable(settings(text), Clock(), None, []).settings_for(comp_id)


@pytest.mark.parametrize("listed", ["", "sessions: [{comp_id: A}]"])
def test_defaults_reach_open_logons_and_listed_sessions(listed):
    a = session(DEFAULTS + listed, "A")
    assert (a.comp_id, a.allow_unknown_tags, a.firm, a.echo_tags) == ("A", True, "ACME", [5001])
    assert (a.last_update_time, a.throttle, a.sequence_reset.time.hour) == (False, 5, 17)


def test_a_listed_session_may_say_otherwise_even_with_the_usual_value():
    own = "allow_unknown_tags: false, echo_tags: [], sequence_reset: never, throttle: 9"
    text = DEFAULTS + f"  throttle: 7\nsessions: [{{comp_id: A, {own}}}, {{comp_id: B}}]"
    a = session(text, "A")
    assert (a.allow_unknown_tags, a.echo_tags, a.sequence_reset, a.firm) == (False, [], None, "ACME")
    assert (a.throttle, session(text, "B").throttle, session(text, "C")) == (9, 7, None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{comp_id: A}", "comp_id: unknown key"),
        ("{drop_copy_of: [A]}", "drop_copy_of: unknown key"),
        ("{allow_unknown_tag: true}", "Did you mean 'allow_unknown_tags'"),
        ("{password: }", "has no value"),
        ("{sequence_reset: }", "has no value"),
        ("{sequence_reset: daily}", "such as 07:30"),
        ("{sequence_reset: {time: 17:00, zone: UTC}}", "'time_zone'"),
        ("{sequence_reset: {time: 17:00, time_zone: Europe/Londn}}", "Europe/London"),
        ("{echo_tags: [58]}", "5000"),
    ],
)
def test_a_wrong_default_says_why(text, words):
    with pytest.raises(ConfigError, match=words):
        settings(f"session_defaults: {text}\nsessions: [{{comp_id: B}}]")


@pytest.mark.parametrize(
    ("reset", "after", "expected"),
    [
        ("00:00", "2027-01-04T23:59:59Z", "2027-01-05T00:00Z"),
        ("00:00", "2027-01-05T00:00Z", "2027-01-06T00:00Z"),
        (
            "{time: 17:00, time_zone: America/Chicago, days: [Sunday]}",
            "2027-03-07T23:00Z",
            "2027-03-14T22:00Z",
        ),
        ("{time: 07:00, time_zone: Asia/Tokyo, days: [mon]}", "2027-01-03T12:00Z", "2027-01-03T22:00Z"),
        ("{time: 01:30, time_zone: Europe/London}", "2027-03-28T00:00Z", "2027-03-28T01:30Z"),
        ("{time: 01:30, time_zone: Europe/London}", "2027-10-31T00:30Z", "2027-11-01T01:30Z"),
    ],
)
def test_the_next_reset_follows_its_zone_and_comes_once_when_the_clocks_change(reset, after, expected):
    schedule = settings(f"session_defaults: {{sequence_reset: {reset}}}").session_defaults.sequence_reset
    after_s, expected_s = (int(datetime.fromisoformat(text).timestamp()) for text in (after, expected))
    assert schedule.next_after(after_s) == expected_s
