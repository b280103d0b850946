"""A curve through real sockets: a report for each leg, busts, expiry, restarts and export."""

import csv
import json

from tests.support.curve import months, strategy
from tests.support.fix import buy, expect, sell
from tests.support.server import run

CURVE = {
    "contracts": months("A", "0.0025", "96", expiry="2027-01-04T09:01:00Z") + months("BC", "0.005", "96"),
    "spreads": [],
    "strategies": [strategy("butterfly", "ABC")],
    "clock": "manual",
}


def offer_legs(api):
    api.sell("A", 9, "96.0025")
    api.buy("B", 7, "96.000")
    api.sell("C", 9, "96.010")


def held(api, name):
    return [api.position(name, symbol) for symbol in "ABC"]


def test_each_leg_is_reported_in_its_own_lots_and_ticks_and_a_bust_undoes_them_all(start, version):
    server = start(**CURVE)
    offer_legs(server.api)
    peer = server.logon(version=version)
    expect(
        peer.ask(buy("f", 5, "0.02", "ABC"))[1:],
        "55=ABC|54=1|32=3|31=0.0125|38=5|14=3|151=2|442=3",
        "55=A|54=1|32=3|31=96.0025|6=96.0025|38=5|14=3|151=2|442=2",
        "55=B|54=2|32=6|31=96.000|6=96.000|38=10|14=6|151=4|442=2",
        "55=C|54=1|32=3|31=96.010|6=96.010|38=5|14=3|151=2|442=2",
    )
    assert held(server.api, "A") == [3, -6, 3]
    server.api.request("POST", f"/api/trades/{server.api.trades(symbol='B')[0]['trade_id']}/bust")
    expect(peer.ask(), "55=ABC|32=3|14=0", "55=A|32=3", "55=B|32=6|14=0", "55=C|32=3")
    assert held(server.api, "A") == held(server.api, "MARKET") == [0, 0, 0]


def test_a_curve_survives_a_kill_and_then_expires(start, tmp_path):
    flags = "--data-dir", tmp_path / "data"
    server = start(*flags, **CURVE)
    offer_legs(server.api)
    server.logon().ask(buy("f", 5, "0.02", "ABC", "59=1"))
    server.kill()
    start(*flags, **CURVE).stop()
    server = start(*flags, **CURVE)
    peer = server.logon()
    server.api.buy("B", 2, "96.005")
    expect(
        peer.ask(),
        "55=ABC|31=0.0025|6=0.0100",
        "55=A|6=96.0025",
        "55=B|31=96.005|6=96.00125",
        "55=C|6=96.010",
    )
    server.api.advance(60)
    expect(peer.ask(), "35=f|55=A|326=18", "35=f|55=ABC|326=18", "55=ABC|39=C|58=the contract has expired")
    server.kill()
    server = start(*flags, **CURVE)
    server.api.set_phase("open")
    expect(
        server.logon().ask(sell("late", 1, "96", "A")), "35=f|55=A", "35=f|55=ABC", "39=8|58=A has expired"
    )
    rows = list(csv.DictReader(run("export", "trades", *flags, "--format", "csv").stdout.splitlines()))
    assert [(row["symbol"], row["price"]) for row in rows[:3]] == [
        ("ABC", "0.0125"),
        ("A", "96.0025"),
        ("B", "96.000"),
    ]
    assert json.loads(rows[0]["legs"])[1] == {"symbol": "B", "ratio": -2, "price": "96.000"}


def test_a_preview_counts_a_shared_level_once_and_sees_a_butterfly_that_would_trade_with_it(start):
    api = start(**CURVE | {"strategies": [strategy("butterfly", "ABC"), strategy("calendar", "AB")]}).api
    for symbol, lots, price in (("B", 10, "96"), ("ABC", 9, "0"), ("AB", 4, "0")):
        api.buy(symbol, lots, price)
    api.sell("C", 9, "96")
    order = {"symbol": "A", "side": "buy", "quantity": 5, "price": "95"}
    assert api.request("POST", "/api/previews", order)["joining"]["ahead"] == 7
    api.sell("A", 5, "96.01")
    assert api.request("POST", "/api/previews", order | {"symbol": "B", "price": "96.005"})["filled"] == 4


def test_a_lead_market_makers_share_is_explained_after_a_kill(start, tmp_path):
    matching = {"algorithm": "cme", "top": {"max": 250}, "minimum": 2, "lead_market_makers": {"LMM1": 40}}
    venue = {"contracts": months("X", matching=matching), "spreads": []}
    server = start("--data-dir", tmp_path / "data", **venue)
    for name, lots in (("P", 300), ("Q", 15), ("LMM1", 160)):
        server.api.buy("X", lots, 100, participant=name)
    trade = server.api.sell("X", 400, 100)["trades"][0]
    server.kill()
    api = start("--data-dir", tmp_path / "data", **venue).api
    (level,) = api.request("GET", f"/api/trades/{trade['trade_id']}/explanation")["levels"]
    assert level["working"]["fills"] == [278, 8, 114]


def test_a_contract_keeps_its_strip_over_a_restart(start, tmp_path):
    strips = [{"product": "SR3", "tick_size": 1, "matching": "fifo", "months": {"H27": 96}}]
    start("--data-dir", tmp_path / "data", strips=strips).stop()
    api = start("--data-dir", tmp_path / "data", strips=strips).api
    assert api.request("GET", "/api/contracts")[0]["strip"] == "SR3"
