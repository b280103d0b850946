"""What a study leads with, and the figures that it works out from its runs'."""

import json
import sys
from decimal import Decimal
from statistics import mean

import pytest

import pitsim
from pitsim.backtesting.returned import MAX_RETURNED
from pitsim.cli.backtest_tables import print_results
from pitsim.study.page import render_page
from pitsim.study.summary import summarise
from tests.support.studies import good

MONTHS = [f"EURIBOR-{month}27" for month in "HMUZ"]
PACK = "EURIBOR-PACK-H27"


async def buy_a_pack(client, way="pack", lots=20):
    for symbol in [PACK] if way == "pack" else MONTHS:
        await client.buy(symbol, lots)


def study(**options):
    return pitsim.backtest(buy_a_pack, product="EURIBOR", duration=1, **options)


def shown(results, capsys):
    print_results(results, with_tables=True)
    return capsys.readouterr().out, render_page(results, [None] * len(results["runs"]))


def test_an_execution_is_judged_by_its_shortfall_alone(capsys):
    results = study(parent=f"buy 20 {PACK}", params={"lots": [20, 60]}, seeds="1-2")
    costs = [Decimal(run["parent"]["shortfall_points"]) for run in results["runs"]]
    summary = results["summary"]
    more = summary["differences"][0]["figures"]["shortfall_points"]["mean"]
    assert more == float(mean([costs[1] - costs[0], costs[3] - costs[2]])) > 0
    assert ["shortfall" in each for each in summary["findings"]] == [True]
    assert "The parent was overdone in 2 of 4 runs." in summary["cautions"][0]
    text, page = shown(results, capsys)
    assert text.splitlines()[2].split()[:4] == ["Seed", "Setting", "Shortfall", "Done"]
    assert page.partition("<figcaption>")[2].startswith("Shortfall")


def test_ticks_of_different_sizes_are_not_compared(capsys):
    results = study(params={"way": ["pack", "legs"]})
    assert [run["slippage_ticks"] for run in results["runs"]] == [0.5, 0.5]
    assert results["summary"]["findings"][1].startswith(
        "way=legs costs this algorithm 0.00125 points more slippage per lot of a leg than way=pack"
    )
    text, page = shown(results, capsys)
    assert "+0.00250" in text
    assert "ticks per lot" not in page
    assert all(PACK in each and MONTHS[0] in each for each in (text, page))


def test_with_fees_net_profit_leads_and_the_break_even_fee_takes_it_all(capsys):
    (free,) = study()["runs"]
    fee = free["break_even_fee_money"]["EUR"]
    results = study(set={"fees.per_lot": [0, 2, fee]})
    assert [group["mean"]["net_profit_money"]["EUR"] for group in results["summary"]["groups"]][2] == "0.00"
    first, *_, last = results["summary"]["findings"]
    assert first.startswith("fees.per_lot=2 earns this algorithm 160 EUR less after fees than fees.per_lot=0")
    assert last.startswith("With fees.per_lot=0, this algorithm breaks even only with a rebate of")
    text, page = shown(results, capsys)
    assert text.splitlines()[2].split()[2:4] == ["Net", "(EUR)"]
    assert page.partition("<figcaption>")[2].startswith("Net profit")


def earning(seed, money, lots):
    position = {"profit_money": {"EUR": str(money)}}
    return good(seed, money, positions=[position] if lots else [], leg_lots={"EUR": lots}, **position)


def test_a_setting_breaks_even_where_its_mean_profit_does():
    """The runs' own fees are -10, 1 and 1. What the fee of 0.9 leaves is -109, 50 and 59, and s is 94.5."""
    summary = summarise([earning(1, -100, 10), earning(2, 500, 500), earning(3, 590, 590), earning(4, 0, 0)])
    found = summary["groups"][0]["figures"]["break_even_fee_money_EUR"]
    margin = pytest.approx(4.303 * 94.504 / 3**0.5 / (1100 / 3), rel=1e-3)
    assert found == {"mean": 0.9, "margin": margin, "samples": 3, "values": 3}
    assert summary["findings"][-1] == (
        "This algorithm breaks even at a fee of 0.9 ± 0.6 EUR a lot, but a few runs may decide that, "
        "since its profit cannot be told from zero (3 runs)."
    )


def test_an_instrument_that_a_run_did_not_trade_adds_no_volume_and_no_slippage():
    traded = {"X": {"tick_size": "1", "volume": 8, "profit_points": "4", "slippage_ticks": 0.5}}
    (group,) = summarise([good(1, 4, by_symbol=traded), good(2, 0, by_symbol={})])["groups"]
    means = {name: each["mean"] for name, each in group["by_symbol"]["X"]["figures"].items()}
    assert means == {"volume": 4, "profit_points": 2, "slippage_ticks": 0.5}


def test_a_finding_counts_only_the_settings_that_have_its_figure():
    runs = [
        good(1, 5, policy, {"lots": lots}, slippage_ticks=ticks if lots else None)
        for policy, ticks in (("fifo", 1), ("pro_rata", 3))
        for lots in (0, 1, 2)
    ]
    profit, slippage = summarise(runs)["findings"][:2]
    assert "averaged over 3 settings" in profit
    assert "(2 pairs from 1 seed, in the 2 of 3 settings with this figure;" in slippage


def test_returned_numbers_are_figures_under_names_of_their_own():
    def result(n):
        skipped = {"flag": True, "text": "7", "nan": float("nan"), "huge": 10**400, "list": [n], "none": None}
        return {"bought": n, "a": {"b": 2.5 * n}, "a.b": -n} | skipped | ({"rare": n} if n != 2 else {})

    summary = summarise(
        [good(s, 0, p, result=result(s * n)) for p, n in (("a", 1), ("b", 3)) for s in (1, 2)]
    )
    means = summary["groups"][0]["mean"]
    assert {name: value for name, value in means.items() if name.startswith("result")} == {
        "result.bought": 1.5,
        "result_nested.a.b": 3.75,
        "result.a.b": -1.5,
        "result.rare": 1,
    }
    assert means["bought"] == 100
    figures = summary["differences"][0]["figures"]
    assert figures["result.bought"] == {"mean": 3, "margin": 12.7062, "samples": 2, "values": 2}
    assert figures["result.rare"] == {"mean": 2, "margin": None, "samples": 1, "values": 1}
    assert summarise([good(1, 0, result=4), good(2, 0, result=6)])["groups"][0]["mean"]["result"] == 5


def test_only_so_many_returned_numbers_are_averaged():
    summary = summarise([good(s, 0, result={f"{s} {n}": n for n in range(150)}) for s in range(9)])
    assert sum(name.startswith("result") for name in summary["groups"][0]["mean"]) == MAX_RETURNED
    assert "Only the first 200" in summary["cautions"][-1]


async def return_a_price(client, add=0):
    return {"price": Decimal("97.615") + add, "id": "12", "nan": Decimal("NaN")}


def test_a_decimal_is_a_number_though_json_has_it_as_text(tmp_path, capsys):
    name, options = f"{__file__}:return_a_price", {"venue": "stir", "duration": 1, "params": {"add": [0, 1]}}
    fresh, kept = (pitsim.backtest(name, **options, out=tmp_path) for _ in range(2))
    assert fresh["runs"][0]["result"]["price"] == "97.615"
    figures = fresh["summary"]["differences"][0]["figures"]
    assert {key: each["mean"] for key, each in figures.items() if key.startswith("result")} == {
        "result.price": 1
    }
    assert json.dumps(kept) == json.dumps(fresh)
    assert all("98.615" in each for each in shown(fresh, capsys))
    program = [sys.executable, "-m", "pitsim", "run", name]
    (group,) = pitsim.backtest(command=program, venue="stir", duration=1)["summary"]["groups"]
    assert group["mean"]["result.price"] == 97.615
