"""Points of unequal worth, trades with oneself, several currencies, and what the files of a study hold."""

import asyncio
import csv
import json
from array import array

import pytest

import pitsim
from pitsim.backtesting.scoring import tables
from tests.pitsim.study.test_figures import shown

WORTHS = {"BIG": (50, "USD"), "MICRO": (5, "USD"), "BUND": (10, "EUR"), "BARE": None}


@pytest.fixture
def study(tmp_path):
    contracts = [
        {"symbol": symbol, "tick_size": 0.25, "reference_price": 100, "matching": "fifo"}
        | ({"point_value": worth[0], "currency": worth[1]} if worth else {})
        for symbol, worth in WORTHS.items()
    ]
    books = {symbol: {"bids": {99.75: [100]}, "offers": {100.25: [100]}} for symbol in WORTHS}
    (tmp_path / "v.yaml").write_text(json.dumps({"contracts": contracts, "books": books}))
    return lambda algorithm, **options: pitsim.backtest(
        algorithm, venue=tmp_path / "v.yaml", duration=5, **options
    )


async def take(client, s="BIG", also=None, washed=0):
    await client.buy(s, 10 if s == "BIG" else 30)
    if also:
        await client.buy(also, 1)
    if washed:
        await client.buy(s, washed, "100")
        await client.sell(s, washed, "100")
    await asyncio.sleep(1)


def test_money_leads_where_points_differ_in_worth(study, capsys):
    results = study(take, params={"s": ["BIG", "MICRO"]})
    assert results["summary"]["findings"][0].startswith("s=MICRO earns this algorithm 87.5 USD more than")
    assert [run["max_drawdown_money"]["USD"] for run in results["runs"]] == ["125.00", "37.50"]
    text, page = shown(results, capsys)
    assert text.splitlines()[2].split()[2:4] == ["Profit", "(USD)"]
    assert "Drawdown (USD)" in text
    assert page.partition("<figcaption>")[2].startswith("Profit <small>USD")
    assert "Drawdown            126.25 USD" in shown(study(take, params={"also": "MICRO"}), capsys)[0]


def test_a_swept_point_value_changes_profit_and_shortfall(study):
    swept = {"contracts.BIG.point_value": [50, 0.5]}
    assert "123.8 USD more than" in study(take, set=swept)["summary"]["findings"][0]
    assert "123.8 USD less shortfall" in study(take, set=swept, parent="buy 10 BIG")["summary"]["findings"][0]


def test_points_of_unknown_worth_come_with_a_caution(study):
    summary = study(take, params={"s": ["BIG", "BARE"]})["summary"]
    assert "5 points less" in summary["findings"][0]
    assert any("has a point value" in each for each in summary["cautions"])


def test_a_trade_with_oneself_is_in_no_mean(study, capsys):
    results = study(take, params={"washed": [0, 90]})
    clean, washed = results["runs"]
    for name in "slippage_ticks", "markout_points", "passive_share", "fill_rate", "time_to_fill_s":
        assert washed[name] == clean[name]
    assert washed["leg_lots"] == {"USD": 190}
    assert "traded 90 lots with itself in 1 of 2 runs" in results["summary"]["cautions"][0]
    assert "90 lots with itself." in shown(study(take, params={"washed": 90}), capsys)[1]


def test_a_currency_that_does_not_change_does_not_lead(study):
    fees = {"contracts.BIG.fees.per_lot": 1}
    findings = study(take, params={"s": "BUND", "also": [None, "BIG"]}, set=fees)["summary"]["findings"]
    assert "13.5 USD less after fees" in findings[0]
    assert not any("the same net profit" in each for each in findings)
    findings = study(take, latency_ms=[0, 1], set=fees)["summary"]["findings"]
    assert "the same net profit in USD as" in findings[0]


@pytest.mark.parametrize("values", [(1, 2), range(1, 3), array("i", [1, 2])])
def test_any_sequence_sweeps_a_key(study, values):
    runs = study(take, set={"contracts.BIG.point_value": values})["runs"]
    assert [run["profit_money"]["USD"] for run in runs] == ["-2.50", "-5.00"]


def test_returned_numbers_have_the_same_names_in_the_csv_and_the_summary(study, tmp_path):
    async def answer(client):
        return {"a.b": 1, "a": {"b": 2, "c": {"d.e": 3}}}

    (group,) = study(answer, out=tmp_path)["summary"]["groups"]
    (row,) = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    expected = {"result.a.b": 1, "result_nested.a.b": 2, 'result.a.c."d.e"': 3}
    assert {name: mean for name, mean in group["mean"].items() if "result" in name} == expected
    assert {name: int(row[name]) for name in expected} == expected
    assert json.loads(row["result.a"])["b"] == 2


def test_a_run_whose_tables_are_too_long_fails_and_keeps_no_part_of_them(study, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_TABLE_CHARACTERS", 500)
    short, long = study(take, params={"washed": [0, 5]}, out=tmp_path)["runs"]
    assert (short["status"], long["status"], long["bought"]) == ("ok", "failed", 15)
    assert ".csv passed 500 characters" in long["error"]
    assert {row["run"] for row in csv.DictReader((tmp_path / "legs.csv").read_text().splitlines())} == {"0"}
