"""A download as it arrives, and the contracts that its real symbols find."""

import asyncio
import csv
import json
import shutil
from datetime import date
from decimal import Decimal

import pytest

import pitsim
from exchange.config import load_venue
from exchange.replay.opening import open_recording
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.cme_symbols import month_of
from exchange.replay.recorded.notes import notes_on
from tests.support.definitions import defined, defined_legs, definition_bytes, transcoded
from tests.support.mbo import dbn_bytes, write_dbn
from tests.support.server import run as run_pitsim


def day(start=0):
    """The first order is too old to be the top one. A seller then trades 50 of the 100 lots that are bid."""
    return f"""
        {start} A B 95.64 1 #{start + 9}
        {start} A B 95.64 100 #{start + 1}
        {start} A A 95.645 100 #{start + 2}
        {start + 0.5} C B 95.64 1 #{start + 9}
        {start + 5} T A 95.64 50 more
        {start + 5} F B 95.64 50 #{start + 1} more
        {start + 5} C B 95.64 50 #{start + 1}
        {start + 9} A B 95.6 1 #{start + 3}
    """


async def join(client, symbol):
    await asyncio.sleep(1)
    book = await client.book(symbol, orders=True)
    await client.buy(symbol, 100, book.bids[0].price)
    await asyncio.sleep(6)
    assert (await client.instruments())[symbol].point_value == 2500
    assert client.positions == {symbol: 25}
    assert client.profit().points == Decimal("0.0625")


def lots(flow, traded="SR3U7", **options):
    runs = pitsim.backtest(join, flow=flow, venue="sofr", params={"symbol": traded}, **options)["runs"]
    for run in runs:
        assert not run.get("error"), run["error"]
    return [run["bought"] for run in runs]


@pytest.mark.parametrize("chosen", ["SR3U7", "SR3-U27"])
@pytest.mark.parametrize("traded", ["SR3U7", "SR3-U27"])
def test_a_real_symbol_has_the_venues_policy_under_either_name(tmp_path, chosen, traded):
    path = write_dbn(tmp_path / "day.dbn", day(), {1: "SR3U7"})
    assert lots(path, traded, symbol=[chosen], parent=f"buy 100 {traded}") == [25]


def test_a_month_that_the_venue_lacks_has_its_products_policy(tmp_path):
    assert lots(write_dbn(tmp_path / "day.dbn", day(), {1: "SR3Z4"}), "SR3Z4") == [25]


@pytest.mark.parametrize(
    ("month", "today", "year"),
    [
        ("Z6", date(2027, 3, 1), 2026),
        ("Z6", date(2027, 4, 1), 2036),
        ("H0", date(2029, 1, 1), 2030),
        ("H26", date(2027, 9, 1), 2026),
    ],
)
def test_the_year_of_a_symbol(month, today, year):
    assert month_of(month[0], month[1:], today) // 12 == year


def download(folder, encoding):
    folder.mkdir()
    for number, lines in enumerate(
        [day(), "", day(172_800).replace("172800 A B 95.64 1 #", "172800 R N - 0\n172800 A B 95.64 1 #")]
    ):
        encoded = dbn_bytes(lines, {1: "SR3U7"})
        encoded = encoded if encoding == "dbn" else transcoded(encoded, encoding, map_symbols=False)
        (folder / f"glbx-mdp3-2024030{4 + number}.mbo.{encoding}").write_bytes(encoded)
    for name in ("metadata", "condition", "manifest"):
        (folder / f"{name}.json").write_text("{}")
    if encoding == "csv":
        (folder / "symbology.csv").write_text("raw_symbol,instrument_id,date\nSR3U7,1,2024-03-04\n")
    else:
        spans = [{"d0": "2024-03-04", "d1": "2024-03-07", "s": "1"}]
        (folder / "symbology.json").write_text(json.dumps({"result": {"SR3U7": spans}}))
    return folder


@pytest.mark.parametrize("encoding", ["dbn", "csv", "json"])
@pytest.mark.parametrize("form", ["folder", "zip", "pattern", "expanded"])
def test_a_download_is_played_as_it_is(tmp_path, encoding, form):
    folder = download(tmp_path / "GLBX-1", encoding)
    archive = shutil.make_archive(str(folder), "zip", folder)
    flow = {"folder": folder, "zip": archive, "pattern": f"{folder}/*", "expanded": sorted(folder.iterdir())}[
        form
    ]
    assert lots(flow) == [25]
    assert lots(flow, each_file=True) == [25, 25]


def curve(tmp_path, symbols, prices):
    lines = [
        f"{second} A {side} {price} 10 #{10 * n + second} @{n}"
        for second, side in enumerate("BA")
        for n, pair in enumerate(prices, 1)
        for price in [pair.split()[second]]
    ]
    return write_dbn(tmp_path / "day.dbn", [*lines, "9 N N - 0"], dict(enumerate(symbols, 1)))


@pytest.mark.parametrize(
    ("real", "listed"),
    [
        ("SR3U27", "SR3-U27"),
        ("SR3U7-SR3Z7", "SR3-U27-Z27"),
        ("SR3:BF U7-Z7-H8", "SR3-U27-Z27-H28"),
        ("SR3:AB 01Y H7", "SR3-PACK-H27"),
        ("SR3:AB 02Y H7", "SR3-BUNDLE-H27-2Y"),
    ],
)
def test_a_symbol_finds_its_contract(tmp_path, real, listed):
    recording = open_recording([curve(tmp_path, [real], ["0.005 0.01"])], load_venue("sofr"), Choice(), False)
    assert list(recording.contracts) == [listed]
    assert f"{real} is {listed}" in " ".join(notes_on(recording, False, 0))


async def lift(client, symbol):
    await asyncio.sleep(2)
    await client.buy(symbol, 2, (await client.book(symbol)).offers[0].price)
    await asyncio.sleep(1)


@pytest.mark.parametrize("venue", ["sofr", "cme"])
@pytest.mark.parametrize(("tick", "quote"), [("0.005", "0.005 0.015"), ("0.5", "0.5 1.5")])
def test_a_defined_butterfly_is_held_and_valued_in_its_legs(tmp_path, venue, tick, quote):
    legs, fly = [(2, "SR3U7", 1), (3, "SR3Z7", -2), (4, "SR3H8", 1)], "SR3:BF U7-Z7-H8"
    data = curve(tmp_path, [fly, "SR3U7", "SR3Z7", "SR3H8"], [quote, "96.1 96.11", "96 96.01", "95.9 95.91"])
    records = [*[defined(number, leg) for number, leg, _ in legs], *defined_legs(1, fly, legs, tick=tick)]
    (tmp_path / "definitions.dbn").write_bytes(definition_bytes(records))
    (run,) = pitsim.backtest(lift, flow=data.parent, venue=venue, params={"symbol": fly})["runs"]
    assert run.get("error") is None
    assert sorted(each["position"] for each in run["positions"]) == [-4, 2, 2]
    assert all(abs(Decimal(each["profit_points"])) < Decimal("0.03") for each in run["positions"])
    assert run["profit_points"] == "-0.030"  # The legs' mids make the butterfly worth nothing.
    assert run["profit_money"] == {"USD": "-75.00"}


def test_a_pack_without_its_legs_is_valued_as_itself(tmp_path):
    data = curve(tmp_path, ["SR3:AB 01Y H7"], ["95 95.005"])
    (run,) = pitsim.backtest(lift, flow=data, venue="sofr", params={"symbol": "SR3-PACK-H27"})["runs"]
    assert run["profit_money"] == {"USD": "-50.00"}  # Two lots each lose 0.0025, at $10,000 a point.
    assert run["slippage_points"] == 0.0025


def test_an_index_spread_buys_the_later_month(tmp_path):
    symbols = ["ESH4-ESM4", "ESH4", "ESM4"]
    curve(tmp_path, symbols, ["49.75 50.25", "5000 5000.25", "5050 5050.25"])
    records = [defined(1, symbols[0], "0.25", kind="S", size="50", secsubtype="EQ")]
    records += [defined(n, symbols[n - 1], "0.25", size="50") for n in (2, 3)]
    (tmp_path / "definitions.csv").write_bytes(
        transcoded(definition_bytes(records), "csv", map_symbols=False)
    )
    (run,) = pitsim.backtest(lift, flow=tmp_path, params={"symbol": symbols[0]})["runs"]
    assert {each["symbol"]: each["position"] for each in run["positions"]} == {"ESH4": -2, "ESM4": 2}
    assert run["profit_money"]["USD"] == "-25.00"


def test_a_kept_run_that_used_the_real_symbol_can_be_inspected(tmp_path):
    lots(download(tmp_path / "GLBX-1", "json"), each_file=True, out=tmp_path / "out")
    with (tmp_path / "out" / "fills.csv").open() as file:
        fill = list(csv.DictReader(file))[-1]
    assert fill["symbol"] == "SR3-U27"
    shown = run_pitsim("inspect", tmp_path / "out", "--run", fill["run"], "--fill", fill["fill_id"])
    assert (shown.returncode, "SR3-U27" in shown.stdout) == (0, True), shown.stderr
