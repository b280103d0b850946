"""A curve's terms, over FIX, in the API and from `pitsim check`."""

import re

import pytest

from tests.support.priced_curve import CURVE, H27, M27, U27, Z27
from tests.support.server import Server, run, write_venue
from tests.support.stock_engine import StockEngine, needs_quickfix

ENVELOPE = {"8", "9", "10", "34", "35", "49", "52", "56", "320", "322", "323", "393", "1128"}


@pytest.fixture(scope="module")
def curve(tmp_path_factory):
    with Server(write_venue(tmp_path_factory.mktemp("curve"), **CURVE)) as server:
        yield server


def definition(peer, symbol):
    (message,) = peer.ask(f"35=c|320=q|321=0|55={symbol}")
    return "|".join(f"{tag}={value}" for tag, value in message.pairs if str(tag) not in ENVELOPE)


def test_definitions_have_each_versions_own_fields(curve, version):
    peer, is_old = curve.logon(version, version), version == "FIX.4.2"
    date, tick = "" if is_old else "541=20270615|", "969=0.0025|" if version == "FIXT.1.1" else ""
    assert definition(peer, H27) == (
        f"55={H27}|48=1001|22=8|167=FUT|200=202703|{date}231=2500|{tick}107=FIFO|15=USD"
        "|58=tick_size=0.0025 algorithm=fifo expiry=2027-06-15T21:00:00Z"
    )
    assert "|200=202712|" in definition(peer, Z27)
    fly = definition(peer, "FLY")
    assert (
        f"|146=3|311={H27}|309=1001|305=8|319=1|54=1|311={M27}|309=1002|305=8|319=2|54=2|311={U27}|319=1|54=1|"
        if is_old
        else f"|555=3|600={H27}|602=1001|603=8|623=1|624=1|600={M27}|602=1002|603=8|623=2|624=2|600={U27}|623=1|624=1|"
    ) in fly
    assert ("|762=Butterfly|541=20270615|" in fly, "|200=" in fly, " kind=butterfly " in fly) == (
        not is_old,
        False,
        True,
    )
    assert "|231=10000|" in definition(peer, "WHITES")


def test_a_plain_spread_has_the_short_definition(server):
    assert definition(server.logon(), "S").partition(" algorithm")[0].split("|107=")[0] == "55=S|167=MLEG"
    assert re.search(
        r"\|555=2\|600=NEAR\|623=1\|624=1\|600=FAR\|623=1\|624=2\|58=tick_size=1 .* implied=true$",
        definition(server.logon("B"), "S"),
    )


@needs_quickfix
def test_quickfix_accepts_every_definition(curve, version, tmp_path):
    engine = StockEngine(tmp_path, curve.port, version, f"QF{version}")
    try:
        engine.until_event("logon")
        assert len(engine.ask("35=c|320=q|321=3")) == 9
        if version != "FIX.4.2":
            assert [message[146] for message in engine.ask("35=x|320=q|559=4")] == ["9"]
    finally:
        engine.kill()


def test_the_api_gives_the_terms_that_are_known(curve):
    rows = {row["symbol"]: row for row in curve.api.request("GET", "/api/contracts")}
    terms = {"expiry": "2027-06-15T21:00:00Z", "point_value": "2500", "currency": "USD", "strip": "SR3"}
    assert rows[H27].items() >= (terms | {"kind": "outright", "ratios": None, "security_id": "1001"}).items()
    fly = curve.api.request("GET", "/api/books/FLY")
    assert fly.items() >= (terms | {"kind": "butterfly", "ratios": [1, -2, 1]}).items()
    assert not rows["X"].keys() & {"expiry", "point_value", "currency", "security_id"}


def test_check_lists_the_terms(tmp_path):
    table = run("check", write_venue(tmp_path, **CURVE)).stdout
    assert re.search(rf"{H27} +outright .* SR3 +2027-06-15T21:00:00Z +2500 +USD +1001\n", table)
    assert re.search(r"FLY +butterfly .* SR3 +\+1 -2 \+1 +2027", table)
    assert run("check", "stir").stdout.splitlines()[0].split() == [
        "Symbol",
        "Kind",
        "Matching",
        "Tick",
        "Reference",
    ]
