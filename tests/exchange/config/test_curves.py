"""Strips and strategies in a venue file."""

from datetime import UTC, datetime

import pytest

from exchange.config import ConfigError
from tests.support.curve import listed, months, strategy

NAMES = [f"{month}{year}" for year in (7, 8, 9) for month in "HMUZ"]
STRIP = {"product": "P", "tick_size": "0.005", "matching": "fifo", "months": dict.fromkeys(NAMES, "96")}


def with_front(front, **keys):
    return listed(
        strips=[STRIP | {"months": STRIP["months"] | {"H7": {"reference_price": "96", **front}}} | keys]
    )


@pytest.mark.parametrize(
    ("key", "which", "count", "first", "last"),
    [
        ("spreads", "all", 66, "P-H7-M7", "P-U9-Z9"),
        ("butterflies", "adjacent", 10, "P-H7-M7-U7", "P-M9-U9-Z9"),
        ("butterflies", "all", 30, "P-H7-M7-U7", "P-M7-U8-Z9"),
        ("condors", "adjacent", 9, "P-H7-M7-U7-Z7", "P-H9-M9-U9-Z9"),
        ("packs", "adjacent", 3, "P-PACK-H7", "P-PACK-H9"),
        ("packs", "all", 9, "P-PACK-H7", "P-PACK-H9"),
        ("bundles", "adjacent", 2, "P-BUNDLE-H7-2Y", "P-BUNDLE-H7-3Y"),
    ],
)
def test_a_strip_lists_strategies_in_a_line(key, which, count, first, last):
    symbols = list(listed(strips=[STRIP | {key: which}]))[12:]
    assert (len(symbols), symbols[0], symbols[-1]) == (count, first, last)


def test_ticks_default_from_the_finest_leg_and_bands_keep_their_width():
    keys = {"spreads": "adjacent", "packs": "adjacent", "bundles": {"tick_size": "0.0025"}}
    contracts = with_front({"tick_size": "0.0025"}, protections={"price_band": "0.1"}, **keys)
    chosen = [contracts[f"P-{name}"] for name in ("H7-M7", "M7-U7", "PACK-H7", "PACK-H8", "BUNDLE-H7-3Y")]
    assert [str(each.tick) for each in chosen] == ["0.0025", "0.005", "0.000625", "0.00125", "0.0025"]
    assert {float(each.tick.format(each.protections.price_band)) for each in chosen} == {0.1}


@pytest.mark.parametrize(
    ("expiry", "keys", "moment"),
    [
        ("2027-06-15", {}, "2027-06-16 00:00"),
        ("2027-06-15T10:00:00+01:00", {}, "2027-06-15 09:00"),
        (
            "2027-06-15",
            {"schedule": {"time_zone": "America/Chicago", "open": "17:00", "close": "16:00"}},
            "2027-06-15 21:00",
        ),
    ],
)
def test_a_strategy_expires_with_its_first_leg(expiry, keys, moment):
    contracts = with_front({"expiry": expiry}, spreads="adjacent", **keys)
    assert f"{datetime.fromtimestamp(contracts['P-H7-M7'].expiry_ns // 10**9, UTC):%F %R}" == moment
    assert contracts["P-M7-U7"].expiry_ns is None


@pytest.mark.parametrize(
    ("contracts", "strategies", "words"),
    [
        (months("ABC"), [strategy("butterfly", "ABD")], "unknown leg 'D'"),
        (months("ABC"), [strategy("butterfly", "ABA")], "the leg 'A' is repeated"),
        (months("ABC"), [strategy("condor", "ABC")], "a condor has 4 legs, not 3"),
        (months("ABCD"), [strategy("bundle", "ABCD")], "8 legs or more"),
        (
            months("ABC"),
            [strategy("butterfly", "ABC"), strategy("butterfly", "CBA")],
            "already make the butterfly 'ABC'",
        ),
        (months("ABC"), [strategy("buterfly", "ABC")], "Did you mean 'butterfly'?"),
        (months("ABC", expiry="2020-01-01"), [strategy("butterfly", "ABC")], "the leg 'A' has expired"),
        (months("ABCD"), [strategy("pack", "ABCD", tick_size="0.1")], "multiple of 0.25"),
        (months("AC", "2") + months("B"), [strategy("butterfly", "ABC")], "a tick of 1 cannot work"),
        (months("A", expiry="15/06/2027"), [], "must be a date such as"),
        (months("A", expiry="2027-06-15T10:00:00"), [], "with its zone"),
        (months("A", point_value=25), [], "currency: is missing"),
        (months("A", point_value=25, currency="dollars"), [], "three letters"),
        (months("AB", security_id="7"), [], "'A' has the same security_id"),
    ],
)
def test_what_cannot_work_says_why(contracts, strategies, words):
    with pytest.raises(ConfigError) as caught:
        listed(contracts=contracts, strategies=strategies)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"months": {"H7": {"reference_price": 96, "tick": 1}}}, "Did you mean 'tick_size'?"),
        ({"months": {"H7": "9,6"}}, "must be a number"),
        ({"months": {"H7": None}}, "has no value"),
        ({"packs": "adjacnet"}, "Did you mean 'adjacent'?"),
        ({"packs": {"tick": 1}}, "Did you mean 'tick_size'?"),
    ],
)
def test_mistakes_in_a_strips_short_forms_are_named(keys, words):
    with pytest.raises(ConfigError) as caught:
        listed(strips=[STRIP | keys])
    assert words in str(caught.value)
