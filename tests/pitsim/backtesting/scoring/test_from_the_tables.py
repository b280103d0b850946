"""Every figure of a run is worked out again from the CSV files alone, with none of pitsim's code."""

import asyncio
import csv
import json
import random
from collections import Counter, defaultdict
from contextlib import suppress
from fractions import Fraction
from itertools import groupby, pairwise

import pytest

import pitsim
from pitsim import Rejected
from tests.support.mbo import write_dbn

SIGNS = {"buy": 1, "sell": -1}
MARKOUTS = ("1s", "10s", "60s")


class Tables:
    def __init__(self, folder, run):
        def read(name):
            with (folder / f"{name}.csv").open(newline="") as file:
                return [row for row in csv.DictReader(file) if row["run"] == str(run)]

        self.fills, self.legs, self.marks, self.orders = map(read, ("fills", "legs", "marks", "orders"))
        self.closing = {row["symbol"]: row for row in read("closing")}
        self.by_symbol = {row["symbol"]: row for row in read("by_symbol")}
        (self.run,) = read("runs")


def lots(row):
    return SIGNS[row["side"]] * int(row["quantity"])


def number(text):
    return Fraction(text) if text else None


def profit(legs, tables, in_money=False):
    return sum(
        lots(leg)
        * (Fraction(tables.closing[leg["symbol"]]["mark"]) - Fraction(leg["price"]))
        * (Fraction(tables.closing[leg["symbol"]]["point_value"]) if in_money else 1)
        for leg in legs
    )


def drawdown(tables):
    held, marks, cash, high, deepest = Counter(), {}, 0, 0, 0
    changes = sorted(tables.legs + tables.marks, key=lambda row: int(row["time_ns"]))
    for _, instant in groupby(changes, key=lambda row: row["time_ns"]):
        for row in instant:
            if "fill_id" in row:
                held[row["symbol"]] += lots(row)
                cash -= lots(row) * Fraction(row["price"])
            else:
                marks[row["symbol"]] = number(row["mark"])
        worth = cash + sum(net * marks[symbol] for symbol, net in held.items() if net)
        high = max(high, worth)
        deepest = max(deepest, high - worth)
    return deepest


def peak_position(tables):
    match_of = {fill["fill_id"]: fill["match_id"] for fill in tables.fills}
    held, peak = Counter(), 0
    for _, match in groupby(
        tables.legs, key=lambda leg: (match_of[leg["fill_id"]], int(leg["quantity"]) < 0)
    ):
        for leg in match:
            held[leg["symbol"]] += lots(leg)
        peak = max(peak, *map(abs, held.values()))
    return peak


def parent(tables, wanted):
    """Perold's two portfolios, each valued at the closing marks."""
    paper, own, done = 0, profit(tables.legs, tables), []
    for symbol, row in tables.closing.items():
        mark, target = Fraction(row["mark"]), int(row["wanted"])
        held = sum(lots(leg) for leg in tables.legs if leg["symbol"] == symbol)
        if target:
            paper += target * (mark - Fraction(row["start_mark"]))
            done.append(max(held * wanted // target, 0))
        if held != target:
            own += (target - held) * (mark - Fraction(row["offer" if held < target else "bid"]))
    return min(done), paper - own


def mean_gain(tables, fills, column, in_ticks):
    """A pack's or a bundle's price is the average of its legs', so its lot gains that much on each of them."""
    busted = {fill["fill_id"] for fill in fills if int(fill["quantity"]) < 0}
    legs_of = defaultdict(list)
    for leg in tables.legs:
        legs_of[leg["fill_id"], leg["order_id"]].append(leg)
    gain = count = 0
    for fill in fills:
        if fill[column] and fill["self_trade"] == "False" and fill["fill_id"] not in busted:
            legs = legs_of[fill["fill_id"], fill["order_id"]]
            move = lots(fill) * (Fraction(fill[column]) - Fraction(fill["price"]))
            if in_ticks:
                gain += move / Fraction(tables.by_symbol[fill["symbol"]]["tick_size"])
                count += int(fill["quantity"])
            else:
                gain += move * (len(legs) if len({leg["side"] for leg in legs}) == 1 else 1)
                count += sum(int(leg["quantity"]) for leg in legs)
    return gain / count if count else None


def check_shared_figures(tables, row, fills, legs, currency):
    assert number(row["profit_points"]) == profit(legs, tables)
    assert int(row["fills"]) == sum(1 if int(fill["quantity"]) > 0 else -1 for fill in fills)
    for name, side in (("bought", "buy"), ("sold", "sell")):
        assert int(row[name]) == sum(int(fill["quantity"]) for fill in fills if fill["side"] == side)
    if currency:
        gross, fees = profit(legs, tables, in_money=True), sum(Fraction(leg["fee"]) for leg in legs)
        assert sum(Fraction(fill["fee"]) for fill in fills) == fees
        reported = [number(row[f"{name}_money.{currency}"]) for name in ("profit", "fees", "net_profit")]
        assert reported == [gross, fees, gross - fees]
    for unit, places in (("ticks", 6), ("points", 12)):
        columns = [(f"markout_{unit}.{later}", f"mark_{later}", 1) for later in MARKOUTS]
        for name, column, sign in [*columns, (f"slippage_{unit}", "arrival_mid", -1)]:
            mean = mean_gain(tables, fills, column, unit == "ticks")
            assert number(row[name]) == (None if mean is None else round(sign * mean, places)), name


def check(folder, wanted, currency, run=0):
    tables = Tables(folder, run)
    row = tables.run
    assert (row["status"], row["error"]) == ("ok", "")
    check_shared_figures(tables, row, tables.fills, tables.legs, currency)
    assert tables.by_symbol.keys() == {fill["symbol"] for fill in tables.fills}
    for symbol, own in tables.by_symbol.items():
        fills = [fill for fill in tables.fills if fill["symbol"] == symbol]
        legs = [leg for leg in tables.legs if leg["instrument"] == symbol]
        check_shared_figures(tables, own, fills, legs, currency)
        assert int(own["volume"]) == sum(int(fill["quantity"]) for fill in fills)
    assert number(row["max_drawdown_points"]) == drawdown(tables) > 0
    if currency:
        (worth,) = {Fraction(each["point_value"]) for each in tables.closing.values()}
        for name in "max_drawdown", "parent.shortfall":
            assert number(row[f"{name}_money.{currency}"]) == number(row[f"{name}_points"]) * worth
    assert int(row["peak_position"]) == peak_position(tables)
    assert (int(row["parent.done"]), number(row["parent.shortfall_points"])) == parent(tables, wanted)
    with_self = sum(int(fill["quantity"]) for fill in tables.fills if fill["self_trade"] == "True")
    assert int(row["self_traded"]) * 2 == with_self
    if currency and not number(row[f"fees_money.{currency}"]):
        fee = profit(tables.legs, tables, in_money=True) / sum(int(leg["quantity"]) for leg in tables.legs)
        assert number(row[f"break_even_fee_money.{currency}"]) == round(fee, 6)
    else:
        assert not row.get(f"break_even_fee_money.{currency}")
    assert int(row["orders"]) == sum(order["event"] == "new" for order in tables.orders)
    logged = [
        (each["fill_id"], each["order_id"]) for each in tables.orders if each["event"] in ("fill", "bust")
    ]
    assert logged == [(fill["fill_id"], fill["order_id"]) for fill in tables.fills]
    return tables


async def restless(client, symbols):
    """It joins and crosses at random, and so also trades with itself."""
    books = {symbol: await client.book(symbol) for symbol in symbols.split()}
    for _ in range(10_000):
        await asyncio.sleep(random.expovariate(1.5))
        symbol = random.choice(list(books))
        if levels := random.choice([books[symbol].bids, books[symbol].offers]):
            with suppress(Rejected):
                await random.choice([client.buy, client.sell])(
                    symbol, random.randint(1, 400), levels[0].price
                )


def test_a_reactive_curve_with_strategies_and_fees(tmp_path):
    symbols = "SR3-H27 SR3-U27 SR3-PACK-H27 SR3-M27-U27 SR3-M27-U27-Z27 SR3-H28"
    pitsim.backtest(
        restless,
        venue="sofr",
        params={"symbols": symbols},
        set={"fees.maker": -0.2, "fees.taker": 0.65},
        duration=90,
        parent="sell 30 SR3-M27-U27-Z27",
        out=tmp_path,
    )
    tables = check(tmp_path, 30, "USD")
    assert len(tables.by_symbol) == 6
    assert {Fraction(leg["fee"]) / int(leg["quantity"]) for leg in tables.legs} == {
        Fraction("-0.2"),
        Fraction("0.65"),
    }
    assert all(fill["counterparty"] for fill in tables.fills)


def test_a_reactive_market_without_fees(tmp_path):
    symbols, parent = "EURIBOR-H27 EURIBOR-H27-M27", "buy 50 EURIBOR-U27"
    pitsim.backtest(restless, params={"symbols": symbols}, duration=20, parent=parent, out=tmp_path)
    assert check(tmp_path, 50, "EUR").run["break_even_fee_money.EUR"]


def test_scripted_traders(tmp_path):
    pitsim.backtest(
        restless,
        venue="stir-live",
        params={"symbols": "EURIBOR-H27 EURIBOR-M27"},
        duration=70,
        seeds=[1, 2],
        latency_ms=3,
        parent="buy 500 EURIBOR-H27",
        out=tmp_path,
    )
    for run in range(2):
        check(tmp_path, 500, None, run)


def test_an_order_flow_with_busts_and_self_trades(tmp_path):
    contract = {"symbol": "X", "tick_size": 0.25, "matching": "fifo", "point_value": 50, "currency": "USD"}
    venue = {"contracts": [contract], "fees": {"per_lot": 1.1}, "faults": [{"session": "ALGO1", "bust": 4}]}
    (tmp_path / "venue.yaml").write_text(json.dumps(venue))
    rows = ["seconds,participant,action,id,side,qty,price,symbol"]
    rows += ["0,M,new,b,buy,90000,95,X", "0,M,new,s,sell,90000,105,X"]
    for second in range(1, 80):
        side, price = ("buy", 96 + second % 4) if second % 3 else ("sell", 104 - second % 4)
        rows += [f"{second},M,new,{second},{side},100,{price},X", f"{second}.7,M,cancel,{second},,,,X"]
    (tmp_path / "flow.csv").write_text("\n".join(rows))
    files = {"venue": tmp_path / "venue.yaml", "flow": tmp_path / "flow.csv", "out": tmp_path / "out"}
    pitsim.backtest(restless, params={"symbols": "X"}, parent="sell 1,000 X", **files)
    tables = check(tmp_path / "out", 1000, "USD")
    assert any(fill["quantity"][0] == fill["fee"][0] == "-" for fill in tables.fills)
    assert {fill["counterparty"] for fill in tables.fills if fill["self_trade"] == "True"} == {"ALGO1"}
    assert {fill["counterparty"] for fill in tables.fills if fill["self_trade"] == "False"} == {"M"}


def test_market_data(tmp_path):
    lines = ["0 A B 90 90000 #1", "0 A A 101 90000 #2"]
    lines += [f"{n / 5} M B {90 + n * 7 % 11} 90000 #1" for n in range(1, 400)]
    feed = write_dbn(tmp_path / "feed.dbn", lines)
    pitsim.backtest(restless, flow=feed, params={"symbols": "ES"}, parent="buy 70 ES", out=tmp_path)
    tables = check(tmp_path, 70, None)
    mids = [Fraction(90 + n * 7 % 11 + 101, 2) for n in range(400)]
    assert [number(row["mark"]) for row in tables.marks] == mids


@pytest.mark.parametrize(("venue", "symbol"), [("stir-live", "EURIBOR-H27"), ("sofr", "SR3-U27")])
def test_no_move_of_a_fair_value_is_missed(tmp_path, venue, symbol):
    """A run that ends at some time reads its mark then, however the marks before it were followed."""

    async def hold(client, seconds):
        await asyncio.sleep(seconds)
        await client.buy(symbol, 1)

    options = {"venue": venue, "duration": 101}
    pitsim.backtest(hold, params={"seconds": 100}, parent=f"buy 1 {symbol}", out=tmp_path, **options)
    rows = Tables(tmp_path, 0).marks
    assert len(rows) > 2
    moves = [((int(row["time_ns"]) - int(rows[0]["time_ns"])) / 1e9, row["mark"]) for row in rows[:3]]
    expected = [
        (seconds, mark)
        for (_, before), (moved_s, after) in pairwise(moves)
        for seconds, mark in ((moved_s - 1e-4, before), (moved_s + 1e-4, after))
    ]
    runs = pitsim.backtest(hold, params={"seconds": [each for each, _ in expected]}, **options)["runs"]
    assert [run["positions"][0]["mark"] for run in runs] == [mark for _, mark in expected]
