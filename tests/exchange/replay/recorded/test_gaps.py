"""Data with a stretch missing, as against a market that was only still."""

import asyncio

import pytest

import pitsim
from exchange.model.orders import BUY, DAY
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.notes import doubts_on
from tests.support.mbo import write_dbn
from tests.support.recorded import Replayed

DAY_S = 86_400
OLD, UNSEEN = range(1, 13), range(101, 113)


def before(has_snapshot=False):
    """It leaves a lot at 100, and one at 90 for each of the old orders."""
    orders = [f"0 A B 90 1 #{n}" + " snapshot" * has_snapshot for n in OLD]
    return [*orders, "1 A B 100 1 #50"]


def after(second, cancelled):
    return [f"{second} A B 80 1 #60", *[f"{second + 1} C B 90 1 #{n}" for n in cancelled]]


def files(folder, *parts, **options):
    return [write_dbn(folder / f"{n}.dbn", lines, **options) for n, lines in enumerate(parts)]


def prices(replay):
    return [price for price, _, _ in replay.until().queue(BUY)]


@pytest.mark.parametrize("has_snapshot", [False, True])
@pytest.mark.parametrize(("second", "is_joined"), [(120, False), (DAY_S, False), (DAY_S, True)])
@pytest.mark.parametrize(("cancelled", "left"), [(UNSEEN, [80]), (OLD, [100, 80])])
def test_a_book_outlives_a_pause_but_not_a_gap(tmp_path, has_snapshot, second, is_joined, cancelled, left):
    parts = before(has_snapshot), after(second, cancelled)
    replay = Replayed(files(tmp_path, *([parts[0] + parts[1]] if is_joined else parts)))
    assert prices(replay) == left
    assert any("has a gap from" in note for note in doubts_on(replay.recording)) == (cancelled is UNSEEN)


@pytest.mark.parametrize(("has_snapshot", "left"), [(False, 1), (True, 14)])
def test_with_no_evidence_only_a_whole_book_outlives_a_night(tmp_path, has_snapshot, left):
    assert len(prices(Replayed(files(tmp_path, before(has_snapshot), after(DAY_S, []))))) == left


def test_orders_older_than_the_data_do_not_part_files_that_follow_at_once(tmp_path):
    assert len(prices(Replayed(files(tmp_path, before(), after(2, UNSEEN))))) == 14


def test_nor_do_they_after_a_pause_that_is_usual_in_a_thin_market(tmp_path):
    parts = [*before(), "600 A B 70 1 #51"], after(1200, UNSEEN)
    assert len(prices(Replayed(files(tmp_path, *parts)))) == 15


@pytest.mark.parametrize("symbols", [(), ("ES",)])
def test_a_contract_may_sit_out_an_hourly_file(tmp_path, symbols):
    hours = [[f"{hour * 3600 + s} A B 5 1 #{hour * 3600 + s} @2" for s in (2, 3599)] for hour in range(3)]
    paths = files(
        tmp_path, before() + hours[0], hours[1], hours[2] + after(10_799, []), symbols={1: "ES", 2: "NQ"}
    )
    assert len(prices(Replayed(paths, choice=Choice(symbols)))) == 14


def test_nothing_is_left_to_trade_with_in_a_gap(tmp_path):
    paths = files(tmp_path, before(), after(DAY_S, UNSEEN))
    replay = Replayed(paths).until(0.5)
    replay.buy(1, 95, lasts=DAY)
    assert replay.until(2).queue(BUY) == []
    assert prices(Replayed(paths, choice=Choice(start="2024-03-04T20:00"))) == [80]


async def take_twice(client, symbol):
    await client.buy(symbol, 1)
    await asyncio.sleep(40)
    await client.buy(symbol, 1)
    await asyncio.sleep(3 * DAY_S)


@pytest.mark.parametrize(
    ("second_name", "symbol"), [("ES_2012-06-22_0_1_message_5", "ES"), ("es_20120622", "es_20120621")]
)
def test_no_markout_is_taken_after_a_lobster_days_data(tmp_path, second_name, symbol):
    """The first lot is marked half a tick down. The second's minute runs past a last quote that is far lower."""
    paths = [tmp_path / f"{second_name.replace('22', '21')}.csv", tmp_path / f"{second_name}.csv"]
    for path in paths:
        path.write_text(
            "34200,1,1,9,1000000,1\n34200,1,2,9,1000100,-1\n34265,1,3,9,900000,1\n34270,3,1,9,1000000,1\n"
        )
    (run,) = pitsim.backtest(take_twice, flow=paths, params={"symbol": symbol}, latency_ms=1, jobs=0)["runs"]
    assert (run["bought"], run["markout_ticks"]["60s"]) == (2, -0.5)


@pytest.mark.parametrize(("second", "markout"), [(DAY_S, -0.5), (75, -3)])
def test_nor_before_the_next_days_snapshot(tmp_path, second, markout):
    first = ["0 A B 100 9 #1", "0 A A 101 9 #2", "65 A B 90 9 #3", "70 C B 100 9 #1"]
    snapshot = [f"{second} A B 90 9 #3 snapshot", f"{second} A A 101 9 #2 snapshot"]
    paths = files(tmp_path, first, [*snapshot, f"{second} A B 80 1 #4", f"{second + 99} A B 80 1 #5"])
    (run,) = pitsim.backtest(take_twice, flow=paths, params={"symbol": "ES"}, latency_ms=1, jobs=0)["runs"]
    assert run["markout_ticks"]["60s"] == markout
