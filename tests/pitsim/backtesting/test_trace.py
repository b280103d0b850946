import asyncio
import json
from pathlib import Path

import pytest

from exchange.config import load_venue
from exchange.replay.opening import input_files
from exchange.replay.recorded.choice import Choice
from pitsim.analysis.scenario import Scenario
from pitsim.backtesting.in_process import run_function
from pitsim.backtesting.market.virtual_exchange import VirtualExchange
from tests.support.mbo import write_dbn

X = {"symbol": "X", "tick_size": 1, "reference_price": 100, "matching": "fifo"}


def scenario(venue, seconds, flow=None, products=()):
    venue = load_venue(str(venue)).only(products)
    opened = Scenario.open(venue, input_files([Path(flow)] if flow else venue.replay), Choice(), False)
    return Scenario(opened.venue, opened.flow, frozenset(), seconds * 10**9, 0.0, 0.0)


def traced(algorithm, scenario, **arguments):
    """The figures and the trace, having checked that tracing changed nothing."""
    plain, watched = (VirtualExchange(scenario, is_wall_real=False) for _ in range(2))
    watched.scorecard.start_trace(watched.start_ns, watched.end_ns)
    (outcome, figures), (_, again) = (
        run_function(exchange, algorithm, arguments, "ALGO1", 20) for exchange in (plain, watched)
    )
    trace = watched.scorecard.trace()
    assert (outcome.error, again, plain.scorecard.trace()) == (None, figures, None)
    assert json.loads(json.dumps(trace)) == trace
    assert trace["profit_points"][-1] == (figures["profit_points"] and float(figures["profit_points"]))
    assert trace["position"][-1] == sum(row["position"] for row in figures["positions"])
    return figures, trace


@pytest.fixture
def from_rows(tmp_path):
    def from_rows(rows, seconds, contracts=(X,)):
        (tmp_path / "venue.yaml").write_text(json.dumps({"contracts": contracts}))
        (tmp_path / "flow.csv").write_text(
            "\n".join(["seconds,participant,action,id,side,qty,price,symbol", *rows])
        )
        return scenario(tmp_path / "venue.yaml", seconds, tmp_path / "flow.csv")

    return from_rows


async def churn(client, symbol):
    for turn in range(10_000):
        await (client.sell if turn % 3 == 2 else client.buy)(symbol, 3)
        await asyncio.sleep(2.3)


def test_a_flow_worked_by_hand(from_rows):
    async def algorithm(client):
        await asyncio.sleep(10)
        await client.buy("X", 10, 102)
        await asyncio.sleep(60)
        await client.sell("X", 4, 98)
        await asyncio.sleep(999)

    rows = ["0,M,new,b,buy,50,98,X", "0,M,new,s,sell,50,102,X", "30,M,replace,s,sell,50,110,X"]
    figures, trace = traced(algorithm, from_rows([*rows, "100,M,replace,s,sell,50,104,X"], 128))
    assert figures["markout_ticks"] == {"1s": -3.142857, "10s": -3.142857, "60s": 2.0}
    assert trace == {
        "step_s": 1.0,
        "end_s": 128.0,
        "profit_points": [0] * 10 + [-20] * 20 + [20] * 40 + [-4] * 30 + [-22] * 29,
        "position": [0] * 10 + [10] * 60 + [6] * 59,
    }


@pytest.mark.parametrize("venue", ["euribor", "stir-live"])
def test_with_traders_a_point_is_what_a_run_that_ended_there_made(venue):
    products = ["EURIBOR"] * (venue == "euribor")
    figures, trace = traced(churn, scenario(venue, 64, products=products), symbol="EURIBOR-H27")
    assert figures["fills"] > 20
    assert None not in figures["markout_ticks"].values()
    shorter, _ = traced(churn, scenario(venue, 20, products=products), symbol="EURIBOR-H27")
    assert trace["profit_points"][40] == float(shorter["profit_points"]) != 0


def test_market_data(tmp_path):
    lines = ["0 A B 90 900 #1", "0 A A 101 900 #2"]
    lines += [f"{n / 20} M B {90 + n * 7 % 11} 900 #1" for n in range(1, 2561)]
    feed = write_dbn(tmp_path / "feed.dbn", lines)
    figures, trace = traced(churn, scenario("euribor", 128, feed), symbol="ES")
    assert (figures["fills"], len(trace["position"])) == (56, 129)
    assert trace["profit_points"][1:4] == [
        3 * ((90 + 140 % 11 + 101) / 2 - 101),
        3 * ((90 + 280 % 11 + 101) / 2 - 101),
        6 * ((90 + 420 % 11 + 101) / 2 - 101),
    ]


def test_a_run_that_returns_early_is_still_traced_finely_and_a_spread_shows_as_gross(from_rows):
    async def algorithm(client):
        await client.buy("X", 5, 102)
        await client.sell("Y", 3, 98)
        await asyncio.sleep(100)

    rows = [f"0,M,new,{s}{side},{side},50,{p},{s}" for s in "XY" for side, p in (("buy", 98), ("sell", 102))]
    _, trace = traced(algorithm, from_rows(rows, 4096, [X, X | {"symbol": "Y"}]))
    assert trace == {
        "step_s": 1.0,
        "end_s": 100.0,
        "profit_points": [-16] * 101,
        "position": [2] * 101,
        "gross_position": [8] * 101,
    }


def test_a_run_of_no_length_has_one_point(from_rows):
    async def algorithm(client):
        pass

    _, trace = traced(algorithm, from_rows(["0,M,new,b,buy,50,98,X"], 0))
    assert (trace["end_s"], trace["profit_points"], trace["position"]) == (0, [0], [0])
