"""A continuous symbol that rolls between files."""

import asyncio
from datetime import date

import pytest

import pitsim
from exchange.replay.recorded.choice import Choice
from tests.support.mbo import START_NS, mapping, write_dbn
from tests.support.recorded import Replayed


def day_file(folder, day, symbols, as_csv=False):
    """Instrument 7 is quoted at 100 and the others at 150."""
    quotes = [
        (day * 86_400 + second, side, (100 if instrument == 7 else 150) + step, instrument, symbol)
        for second, side, step in [(0, "B", 0), (0, "A", 0.25), (9, "B", -1)]
        for symbol, instrument in symbols.items()
    ]
    if as_csv:
        rows = ["ts_recv,ts_event,instrument_id,action,side,price,size,order_id,flags,symbol"]
        for n, (second, side, price, instrument, symbol) in enumerate(quotes):
            time_ns = START_NS + second * 10**9
            rows.append(f"{time_ns},{time_ns},{instrument},A,{side},{price:.2f},5,{n},128,{symbol}")
        (folder / f"{day}.csv").write_text("\n".join(rows) + "\n")
        return folder / f"{day}.csv"
    span = date(2024, 3, 4 + day), date(2024, 3, 5 + day)
    lines = [f"{each[0]} A {each[1]} {each[2]} 5 #{n} @{each[3]}" for n, each in enumerate(quotes)]
    mappings = [mapping(symbol, (instrument, *span)) for symbol, instrument in symbols.items()]
    return write_dbn(folder / f"{day}.dbn", lines, mappings=mappings)


def books(folder, *days, **options):
    files = [day_file(folder, day, symbols) for day, symbols in enumerate(days)]
    return list(Replayed(files, **options).until().recording.contracts)


async def hold_one(client):
    await client.buy("ES.c.0#7", 1, "100.25")
    await asyncio.sleep(200_000)


@pytest.mark.parametrize(("step", "as_csv"), [(1, False), (-1, True)])
def test_a_lot_held_over_the_roll_is_valued_in_its_own_contract(tmp_path, step, as_csv):
    files = [day_file(tmp_path, 0, {"ES.c.0": 7}), day_file(tmp_path, 1, {"ES.c.0": 8}, as_csv)]
    (run,) = pitsim.backtest(hold_one, flow=files[::step])["runs"]
    assert run["profit_points"] == "-0.125"


def test_a_contract_keeps_one_book_as_it_moves_to_the_front(tmp_path):
    days = {"ES.c.0": 7, "ES.c.1": 8, "NQ.c.0": 3}, {"ES.c.0": 8, "ES.c.1": 9, "NQ.c.0": 3}
    assert books(tmp_path, *days) == ["ES.c.0#7", "ES.c.1#8", "NQ.c.0", "ES.c.1#9"]


def test_a_raw_symbol_with_a_new_id_has_not_rolled(tmp_path):
    assert books(tmp_path, {"AAPL": 8}, {"AAPL": 9}) == ["AAPL"]


@pytest.mark.parametrize(
    ("symbol", "chosen"), [("ES.c.0", ["ES.c.0#7", "ES.c.0#8"]), ("ES.c.0#8", ["ES.c.0#8"])]
)
def test_all_of_its_contracts_can_be_chosen_or_one(tmp_path, symbol, chosen):
    days = {"ES.c.0": 7, "NQ.c.0": 3}, {"ES.c.0": 8}
    assert books(tmp_path, *days, choice=Choice((symbol,))) == chosen


def test_each_contract_has_the_terms_that_the_venue_gives_the_symbol(tmp_path):
    files = [day_file(tmp_path, day, {"ES.c.0": 7 + day}) for day in range(2)]
    terms = {
        "symbol": "ES.c.0",
        "tick_size": 0.05,
        "matching": "pro_rata",
        "point_value": 50,
        "currency": "USD",
    }
    venue = Replayed(files, contracts=[terms | {"schedule": {"open": "09:00", "close": "17:00"}}]).venue
    assert [(c.symbol, str(c.tick), c.policy.name, c.point_value) for c in venue.contracts] == [
        (f"ES.c.0#{instrument}", "0.05", "pro_rata", 50) for instrument in (7, 8)
    ]
    assert len({contract.number for contract in venue.contracts}) == 2
    assert list(venue.schedules) == ["ES.c.0#7", "ES.c.0#8"]


async def ask_for_the_symbol(client):
    await client.book("ES.c.0")


def test_the_symbol_alone_is_refused_with_the_names_of_its_contracts(tmp_path):
    files = [day_file(tmp_path, day, {"ES.c.0": 7 + day}) for day in range(2)]
    (run,) = pitsim.backtest(ask_for_the_symbol, flow=files, jobs=0)["runs"]
    assert "Give one of ES.c.0#7, ES.c.0#8" in run["error"]


def test_a_contracts_data_ends_at_a_roll_within_a_file(tmp_path):
    spans = (7, date(2024, 3, 4), date(2024, 3, 5)), (8, date(2024, 3, 5), date(2024, 3, 6))
    lines = ["0 A B 100 5 #1 @7", "9 A B 99 5 #2 @7", "86400 A B 150 5 #3 @8"]
    recording = Replayed(
        [write_dbn(tmp_path / "a.dbn", lines, mappings=[mapping("ES.c.0", *spans)])]
    ).recording
    assert [recording.knows("ES.c.0#7", START_NS + second * 10**9) for second in (9, 10)] == [True, False]
