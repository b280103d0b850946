"""Profit in money, wherever it is shown, and a backtest's figures for strategies."""

import asyncio
import json
import re
from decimal import Decimal

import pytest

import pitsim
from exchange.clearing.money import amount_text
from pitsim.cli.backtest_tables import print_results
from pitsim.study.summary import summarise
from tests.support.priced_curve import CURVE, H27, LEGS, M27, MONTHS, SR3, U27
from tests.support.server import run, write_venue

TRADES = [
    *(
        f"0,A,{H27},buy,10,96.5",
        f"0,B,{H27},sell,10,96.5",
        f"1,C,{H27},buy,1,96.5025",
        f"1,D,{H27},sell,1,96.5025",
    ),
    *("2,A,E,sell,1,98", "2,B,E,buy,1,98", "3,C,E,buy,1,98.01", "3,D,E,sell,1,98.01"),
    *("4,C,X,buy,1,100", "4,D,X,sell,1,100"),
]
OF_A = {"EUR": "-0.125", "USD": "62.50"}


def write_flow(folder, rows):
    (folder / "flow.csv").write_text("\n".join(["seconds,participant,symbol,side,quantity,price", *rows]))
    return folder / "flow.csv"


def quotes(symbol, bid, offer, at=0):
    return [f"{at},M,{symbol},buy,50,{bid}", f"{at},M,{symbol},sell,50,{offer}"]


@pytest.fixture
def backtest(tmp_path):
    def backtest(algorithm, *rows, **options):
        flow = write_flow(tmp_path, [*rows, "90,M,X,buy,1,1"])
        return pitsim.backtest(algorithm, venue=write_venue(tmp_path, **CURVE), flow=flow, **options)

    return backtest


@pytest.mark.parametrize(
    ("amount", "text"),
    [("-0.000", "0.00"), ("1E+3", "1000.00"), ("-0.12500", "-0.125"), ("1" * 40, "1" * 40 + ".00")],
)
def test_an_amount_is_never_rounded(amount, text):
    assert amount_text(Decimal(amount)) == text


def test_the_api_keeps_currencies_apart_and_gives_no_total_that_leaves_a_contract_out(start):
    api = start(**CURVE).api
    for row in TRADES:
        _, name, symbol, side, lots, price = row.split(",")
        getattr(api, side)(symbol, int(lots), price, participant=name)
    a, _, c, _ = api.request("GET", "/api/participants")
    assert a["profit_money"] == a["marked_profit_money"] == OF_A
    assert {row["symbol"]: row["profit_money"] for row in a["positions"]} == {
        H27: {"USD": "62.50"},
        "E": {"EUR": "-0.125"},
    }
    assert a["marks"][H27]["marked_profit_money"] == {"USD": "62.50"}
    assert (c["profit_money"], c["marked_profit_money"]) == (None, None)
    assert [row["symbol"] for row in c["positions"] if "profit_money" not in row] == ["X"]


def test_a_venue_with_no_point_value_says_nothing_of_money(server):
    server.api.buy("X", 1, 100, participant="A")
    server.api.sell("X", 1, 100, participant="B")
    assert "money" not in json.dumps(server.api.request("GET", "/api/participants"))
    for command in (["simulate"], ["compare", "-p", "fifo"]):
        assert list(
            re.findall('"digest"|"policies"|money', run(*command, "--duration", 2, "--json").stdout)
        ) in (
            ['"digest"'],
            ['"policies"'],
        )


def test_simulate_and_compare(tmp_path):
    given = write_venue(tmp_path, **CURVE), "--flow", write_flow(tmp_path, TRADES)
    assert json.loads(run("simulate", *given, "--json").stdout)["participants"][0]["profit_money"] == OF_A
    table = run("simulate", *given).stdout
    assert re.search(
        r"Profit \(EUR\) +Profit \(USD\)\n.*\nA .* -0.125 +62.50\n.*\nC .* unknown +unknown\n", table
    )

    given = "compare", *given, "-p", "fifo", "-p", "pro_rata"
    profits = json.loads(run(*given, "--json", "--html", tmp_path / "page.html").stdout)["profit_money"]
    assert [(each["A"], each["C"]) for each in profits.values()] == [(OF_A, None)] * 2
    assert re.search(r"Profit \(USD\).*\n.*\nA +62.50 +62.50\n", run(*given).stdout)
    assert "<th>A</th><td>62.50</td><td>62.50</td>" in (tmp_path / "page.html").read_text()


def test_a_backtest_gives_money_for_each_run_and_as_a_mean(backtest, capsys):
    async def take(client, symbol=H27):
        await client.buy(symbol, 10)

    rows = [*quotes(H27, "96.495", "96.5"), *quotes("X", 99, 101)]
    results = backtest(take, *rows, seeds=[1, 2], params={"symbol": [H27, "X"]})
    lost = {"EUR": "0.00", "USD": "-62.50"}
    assert [each["profit_money"] for each in results["runs"]] == [lost, None] * 2
    assert results["runs"][0]["profit_points"] == "-0.0250"
    assert results["runs"][0]["positions"][0]["profit_money"] == {"USD": "-62.50"}
    assert [group["mean"]["profit_money"] for group in results["summary"]["groups"]] == [lost, None]
    print_results(results, with_tables=True)
    assert re.search(
        r"Profit \(USD\) +Break-even \(USD\)\n.*\n.* -62.50 +-6.250\n.* unknown +-\n", capsys.readouterr().out
    )
    print_results(results | {"runs": results["runs"][:1]}, with_tables=True)
    assert "Profit in money     -62.50 USD\n" in capsys.readouterr().out

    first = results["runs"][0]
    for other, mean in ({"EUR": "1.00", "USD": "0.25"}, {"EUR": "0.50", "USD": "-31.125"}), (None, None):
        assert (
            summarise([first, first | {"profit_money": other}])["groups"][0]["mean"]["profit_money"] == mean
        )


def test_a_butterfly_is_marked_by_its_legs_and_counts_once(backtest):
    async def take(client):
        await client.buy("FLY", 3, "0")

    rows = [
        *quotes(H27, "96.495", "96.505"),
        *quotes(M27, "96.595", "96.605"),
        *quotes(U27, "96.645", "96.655"),
    ]
    (result,) = backtest(take, *rows)["runs"]
    assert (result["bought"], result["sold"], [row["position"] for row in result["positions"]]) == (
        3,
        0,
        [3, -6, 3],
    )
    assert result["markout_ticks"] == {"1s": -4, "10s": -4, "60s": -4}  # Paid -0.03 for what is worth -0.05.
    assert result["profit_money"]["USD"] == "-150.00"


def test_a_packs_slippage_and_markouts_are_in_its_own_ticks(backtest):
    async def take(client):
        await client.buy("WHITES", 2)

    (result,) = backtest(take, *quotes("WHITES", "96.6", "96.61"))["runs"]
    assert (result["slippage_ticks"], result["markout_ticks"]["10s"]) == (2, -2)
    assert {row["symbol"]: row["position"] for row in result["positions"]} == dict.fromkeys(LEGS, 2)
    assert result["profit_money"]["USD"] == "-100.00"


@pytest.mark.parametrize(("symbol", "tick_value"), [("FLY", 12.5), ("WHITES", 25)])
def test_a_strategys_markout_agrees_with_its_legs_profit_at_fair_values(tmp_path, symbol, tick_value):
    async def take(client):
        await asyncio.sleep(5)
        await client.buy(symbol, 1)
        await asyncio.sleep(10)

    strategies = [each | {"implied": True} for each in CURVE["strategies"]]
    venue = write_venue(tmp_path, **CURVE | {"strategies": strategies})
    (result,) = pitsim.backtest(take, venue=venue, duration=30)["runs"]
    assert result["bought"] == 1
    profit = float(result["profit_money"]["USD"])
    assert result["markout_ticks"]["10s"] * tick_value == pytest.approx(profit, abs=0.5)


def test_an_expired_position_keeps_its_last_mark(tmp_path):
    async def hold(client, seconds=0):
        await asyncio.sleep(15)
        await client.buy(H27, 1)
        await asyncio.sleep(seconds)

    months = MONTHS | {"H27": MONTHS["H27"] | {"expiry": "2027-01-04T09:00:20Z"}}
    venue = write_venue(tmp_path, **CURVE | {"strips": [SR3 | {"months": months}], "strategies": []})
    early, late = pitsim.backtest(hold, venue=venue, duration=100, params={"seconds": [6, 60]})["runs"]
    assert (early["bought"], early["positions"]) == (1, late["positions"])
    assert [value is None for value in late["markout_ticks"].values()] == [False, True, True]
