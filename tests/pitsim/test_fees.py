"""Fees, from the venue file to FIX, the API, exports and the commands."""

import csv
import json
from decimal import Decimal

import pytest

from exchange.config.yaml_file import ConfigError
from tests.support.fix import buy, expect, sell
from tests.support.priced_curve import CURVE, H27, M27, MONTHS, SR3, U27
from tests.support.server import run
from tests.support.simulated_gateway import venue_of
from tests.support.stock_engine import StockEngine, needs_quickfix
from tests.support.trade_requests import positions, trades, values

EURO = CURVE["contracts"][0]
CHARGED = CURVE | {
    "fees": {"per_lot": 0.1},
    "strips": [
        SR3
        | {
            "fees": {"maker": -0.05, "taker": 0.6},
            "months": MONTHS | {"U27": MONTHS["U27"] | {"fees": {"per_lot": 1}}},
        }
    ],
    "contracts": [EURO],
    "spreads": [*CURVE["spreads"], {"symbol": "ACROSS", "legs": ["E", M27]}],
}


@pytest.fixture
def restart(start, tmp_path):
    return lambda **changes: start("--data-dir", tmp_path / "data", "--clock", "manual", **CHARGED | changes)


def standing(server, name):
    return next(
        each for each in server.api.request("GET", "/api/participants") if each["participant"] == name
    )


def test_a_contracts_fees_come_before_its_strips_and_those_before_the_venues():
    fees = {each.symbol: each.fees and tuple(map(str, each.fees)) for each in venue_of(CHARGED).contracts}
    assert [fees[symbol] for symbol in (U27, H27, "E", "FLY")] == [
        ("1", "1", "USD"),
        ("-0.05", "0.6", "USD"),
        ("0.1", "0.1", "EUR"),
        None,
    ]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"fees": {"maker": 1}}, "needs either per_lot alone, or both maker and taker"),
        ({"fees": {"per_lot": 1, "taker": 2}}, "needs either per_lot alone"),
        ({"fees": {"per_lot": True}}, "must be a number"),
        ({"fees": {"per_lot": "nan"}}, "per_lot"),
        ({"contracts": CURVE["contracts"]}, "Fees need a currency and a point_value"),
    ],
)
def test_fees_that_could_be_misread_are_refused(change, error):
    with pytest.raises(ConfigError, match=error):
        venue_of(CHARGED | change)


def test_makers_and_takers_pay_their_own_and_a_strategy_pays_for_each_lot_of_each_leg(restart):
    server = restart()
    a = server.logon()
    server.api.sell(H27, 10, "96.5")
    expect(a.ask(buy("a", 14, "96.5", H27))[1:], "32=10|12=6.00|13=3|15=USD")
    server.api.sell(H27, 4, "96.5")
    expect(a.ask(), "32=4|12=-0.20")
    server.api.sell("FLY", 3, "-0.05")
    _, whole, *legs = a.ask(buy("b", 3, "-0.05", "FLY"))
    assert (whole[12], [12 in leg for leg in legs]) == ("8.40", [False] * 3)  # 3 × (0.6 + 2 × 0.6 + 1)
    row = standing(server, "A")
    assert row["fees_money"] == {"EUR": "0.00", "USD": "14.20"}
    assert Decimal(row["profit_money"]["USD"]) - Decimal(row["net_profit_money"]["USD"]) == Decimal("14.2")
    assert {each["symbol"]: each["fees_money"]["USD"] for each in row["positions"]} == {
        H27: "7.60",
        M27: "3.60",
        U27: "3.00",
    }
    report = a.ask(positions(f"55={H27}"))[1]
    assert (values(report, 707), values(report, 708)[1]) == (["TVAR", "CASH"], "-7.60")


def test_in_an_implied_trade_only_the_incoming_order_is_a_taker(restart):
    server = restart()
    server.api.sell(H27, 5, "96.5", participant="NEAR")
    server.api.buy(M27, 5, "96.6", participant="FAR")
    server.api.buy("CAL", 5, "-0.1", participant="SPREAD")
    paid = [standing(server, name)["fees_money"]["USD"] for name in ("NEAR", "FAR", "SPREAD")]
    assert paid == ["-0.25", "-0.25", "6.00"]


def test_in_an_auction_both_sides_are_makers(restart):
    server = restart()
    server.api.request("POST", "/api/phase", {"phase": "auction"})
    server.api.sell(H27, 20, "96.5", participant="S")
    server.api.buy(H27, 20, "96.5", participant="B")
    server.api.request("POST", "/api/phase", {"phase": "open"})
    assert [standing(server, name)["fees_money"]["USD"] for name in "BS"] == ["-1.00", "-1.00"]


def test_the_legs_report_the_fees_of_a_spread_across_currencies(restart):
    server = restart()
    server.api.sell("ACROSS", 2, "1.4")
    _, whole, *legs = server.logon().ask(buy("a", 2, "1.4", "ACROSS"))
    assert 12 not in whole
    expect(legs, "55=E|12=0.20|15=EUR", f"55={M27}|12=1.20|15=USD")


def test_without_fees_nothing_speaks_of_them(start):
    server = start(**CURVE)
    server.api.sell(H27, 10, "96.5")
    assert not any(12 in each or 13 in each for each in server.logon().ask(buy("a", 10, "96.5", H27)))
    told = [server.api.request("GET", f"/api/{path}") for path in ("participants", "trades", "contracts")]
    assert "fees" not in json.dumps(told)


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_trade_keeps_the_fees_that_it_was_charged_when_the_venue_changes(restart, tmp_path, end):
    server = restart()
    server.api.sell("E", 30, 98)
    (old,) = server.api.buy("E", 10, 98, participant="A")["trades"]
    getattr(server, end)()
    server = restart(fees={"per_lot": 2})
    server.api.buy("E", 5, 98, participant="A")
    assert standing(server, "A")["fees_money"]["EUR"] == "11.00"
    a = server.logon()
    server.api.request("POST", f"/api/trades/{old['trade_id']}/bust")
    expect(a.ask(), "150=H|12=1.00")
    assert standing(server, "A")["fees_money"]["EUR"] == "10.00"
    exported = run("export", "trades", "--data-dir", tmp_path / "data").stdout
    rows = csv.DictReader(exported.splitlines())
    assert [(row["buyer_fees_money_EUR"], row["seller_fees_money_USD"]) for row in rows] == [
        ("1.00", ""),
        ("10.00", ""),
    ]


def test_a_currency_in_which_fees_were_paid_cannot_change(restart, tmp_path):
    server = restart()
    server.api.sell("E", 1, 98), server.api.buy("E", 1, 98)
    server.stop()
    venue = tmp_path / "changed.yaml"
    venue.write_text(json.dumps(CHARGED | {"contracts": [EURO | {"currency": "GBP"}]}))
    refused = run("serve", venue, "--data-dir", tmp_path / "data", "--port", 0, "--http-port", 0)
    assert "fees that were paid on E in EUR" in " ".join(refused.stderr.split())


@needs_quickfix
@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
def test_quickfix_accepts_every_report_of_a_fee(restart, tmp_path, version):
    server = restart()
    server.api.buy("FLY", 3, "-0.05")
    engine = StockEngine(tmp_path, server.port, version)
    try:
        engine.until_event("logon")
        told = engine.ask(sell("a", 3, "-0.05", "FLY", extra="21=1"))
        if version != "FIX.4.2":
            told += engine.ask(trades(), positions(account="QF"))
    finally:
        engine.kill()
    kinds = ["8"] if version == "FIX.4.2" else ["8", "AE"]
    assert [(each[35], each[12]) for each in told if 12 in each] == [(kind, "8.40") for kind in kinds]


def test_simulate_and_compare_take_the_fees_off(tmp_path):
    (tmp_path / "venue.yaml").write_text(json.dumps(CHARGED))
    rows = f"0,A,{H27},sell,10,96.5\n1,B,{H27},buy,10,96.5\n"
    (tmp_path / "flow.csv").write_text(f"seconds,participant,symbol,side,quantity,price\n{rows}")
    words = tmp_path / "venue.yaml", "--flow", tmp_path / "flow.csv"
    simulated = json.loads(run("simulate", *words, "--json").stdout)["participants"]
    assert [each["net_profit_money"]["USD"] for each in simulated] == ["0.50", "-6.00"]
    compared = json.loads(run("compare", *words, "--policy", "fifo", "--json").stdout)
    assert [each["B"]["USD"] for each in compared["fees_money"].values()] == ["6.00"]
    for command in ("simulate", "compare"):
        assert "-6.00" in run(command, *words).stdout
