import json
import random

import pytest
from typer.testing import CliRunner

import pitsim
from exchange.errors import UserError
from exchange.model.orders import BUY, SELL
from exchange.model.phases import Phase
from exchange.replay.recorded.building import inferred_side
from exchange.replay.recorded.building.queue_model import QueueModel
from exchange.replay.recorded.notes import notes_on
from pitsim.cli import app
from tests.exchange.replay.recorded.test_databento_csv import transcoded
from tests.support.mbo import (
    dbn,
    dbn_bytes,
    fields_of,
    level_record,
    read_records,
    write_dbn,
)
from tests.support.recorded import Replayed

MODELS = [model.value for model in QueueModel]


@pytest.fixture
def levels(tmp_path):
    def write(*lines, schema="mbp-10", name="levels.dbn", **metadata):
        rows = [level_record(line, 10 if schema == "mbp-10" else 1) for line in lines]
        return write_dbn(tmp_path / name, rows, schema=dbn.Schema(schema), **metadata)

    return write


def filled_at_100(path, lots=50, **settings):
    played = Replayed([path], **settings).until(0.5)
    played.buy(lots, 100)
    return sum(lots for _, lots in played.until().simulated_fills())


CANCELS = (
    "0 | 100:100:10 | 101:9:1",
    "1 | 100:200:20 | 101:9:1",
    "2 | 100:160:16 | 101:9:1",
    "3 T A 100 110 | 100:160:16 | 101:9:1",
    "3 | 100:50:5 | 101:9:1",
)


@pytest.mark.parametrize(("queue", "lots"), list(zip(MODELS, [10, 30, 50], strict=True)))
@pytest.mark.parametrize("schema", ["mbp-1", "mbp-10"])
def test_the_model_says_whether_cancels_were_ahead(levels, schema, queue, lots):
    assert filled_at_100(levels(*CANCELS, schema=schema), queue=queue) == lots


@pytest.mark.parametrize("queue", MODELS)
@pytest.mark.parametrize(("left", "lots"), [(10, 1), (17, 5)])
def test_a_cancel_that_fits_only_one_order_is_no_guess(levels, queue, left, lots):
    book = f"| 100:{left}:1 | 101:9:1"
    path = levels("0 | 100:10:1 | 101:9:1", "1 | 100:27:2 | 101:9:1", f"2 {book}", f"3 T A 100 11 {book}")
    assert filled_at_100(path, 5, queue=queue) == lots


def test_the_policy_shares_a_trade_and_has_a_working(levels):
    played = Replayed([levels("0 | 100:300:3 | 101:9:1", "1 T A 100 40 | 100:300:3 | 101:9:1")], "pro_rata")
    played.until(0.5).buy(100, 100)
    assert played.until().simulated_fills() == [(100, 10)]
    assert played.matches[0].levels[0].sizes == [100] * 4


@pytest.mark.parametrize("queue", MODELS)
def test_a_level_that_goes_out_of_sight_keeps_its_queue(levels, queue):
    lines = ["0 | 100:10:1 | 103:9:1", "1 | 101:3:1 | 103:9:1", "2 | 100:10:1 | 103:9:1"]
    assert (
        filled_at_100(levels(*lines, "3 T A 100 12 | 100:10:1 | 103:9:1", schema="mbp-1"), queue=queue) == 2
    )


@pytest.mark.parametrize(("queue", "lots"), list(zip(MODELS, [0, 0, 4], strict=True)))
def test_a_level_that_comes_into_sight_is_ahead_but_for_an_optimist(levels, queue, lots):
    lines = ["0 | 101:3:1 | 103:9:1", "1 | 100:10:2 | 103:9:1", "2 T A 100 4 | 100:10:2 | 103:9:1"]
    assert filled_at_100(levels(*lines, schema="mbp-1"), queue=queue) == lots


def test_a_sweep_beyond_the_depth_meets_the_queue_that_it_reveals(levels):
    book = "| 101:3:1 | 103:9:1"
    lines = [f"0 {book}", f"1 T A 101 3 {book}", f"1 T A 100 30 {book}", "1 | 100:70:1 | 103:9:1"]
    assert filled_at_100(levels(*lines, schema="mbp-1"), matching="pro_rata") == 10


def test_tbbo_puts_the_book_right_at_each_trade(levels):
    book = "| 100:10:1 | 101:9:1"
    played = Replayed([levels(f"0 T A 100 4 {book}", f"2 T A 100 7 {book}", schema="tbbo")]).until(1)
    assert played.queue(BUY) == [(100, 6, False)]
    played.buy(5, 100)
    assert played.until().simulated_fills() == [(100, 1)]
    notes = " ".join(notes_on(played.recording, False, played.recording.until_ns))
    assert "Fills are estimates" in notes
    assert "seen only when it trades" in notes
    assert "snapshot" not in notes


def test_a_crossed_book_waits_for_its_auction(levels):
    book = "| 101:5:1 99:1:1 | 100:3:1 102:1:1"
    played = Replayed([levels(f"0 {book}", f"2 T N 100 3 {book}", "2 | 101:2:1 99:1:1 | 102:1:1")])
    assert played.until(1).phase() is Phase.PRE_OPEN
    assert (played.until().trades(), played.phase()) == ([(100, 3)], Phase.OPEN)
    assert played.matches[0].auction


@pytest.mark.parametrize("matching", ["fifo", "pro_rata", "time_pro_rata"])
@pytest.mark.parametrize("queue", MODELS)
@pytest.mark.parametrize(("schema", "depth"), [("mbp-1", 1), ("mbp-10", 10)])
def test_the_book_and_the_volume_are_the_feeds_whatever_it_shows(levels, matching, queue, schema, depth):
    chance, lines, books, volume, mid = random.Random(queue + matching), [], [], 0, 100
    text = ""
    for second in range(150):
        for _ in range(chance.choice([0, 1, 3]) if second else 0):
            lots = chance.randint(1, 40)
            lines.append(f"{second} T {chance.choice('AABBN')} {mid + chance.randint(-3, 3)} {lots} | {text}")
            volume += lots
        mid += chance.choice([-1, 0, 0, 0, 1])
        book = [
            [
                (mid + way * n, chance.randint(5, 30), chance.randint(0, 5))
                for n in range(1, 13)
                if chance.random() < 0.9
            ]
            for way in (-1, 1)
        ]
        text = " | ".join(" ".join(":".join(map(str, level)) for level in side) for side in book)
        lines.append(f"{second} | {text}")
        books.append(book)
    played = Replayed([levels(*lines, schema=schema)], matching, queue=queue)
    for second, book in enumerate(books):
        ladders = played.until(second + 0.5).market.book("ES").ladders
        for side, shown in zip((BUY, SELL), book, strict=True):
            assert list(ladders[side].depth())[:depth] == [level[:2] for level in shown[:depth]]
    assert played.market.book("ES").volume == volume


def test_the_levels_kept_out_of_sight_are_bounded(levels):
    lines = [f"{n} | {100 + n}:1:1 | 999:1:1" for n in range(inferred_side.MAX_UNSEEN_LEVELS + 20)]
    played = Replayed([levels(*lines, schema="mbp-1")]).until()
    assert len(played.queue(BUY)) == inferred_side.MAX_UNSEEN_LEVELS + 1


def test_the_next_file_goes_on_with_the_queue(levels):
    first = levels("0 | 100:10:1 99:4:1 | 101:9:1", "1 | 100:12:2 99:4:1 | 101:9:1", name="first.dbn")
    played = Replayed([first, levels("2 | 100:15:3 | 101:9:1")]).until(0.5)
    played.buy(5, 100)
    assert played.until().queue(BUY) == [(100, 10, False), (100, 5, True), (100, 2, False), (100, 3, False)]


@pytest.mark.parametrize("schema", ["mbp-1", "mbp-10"])
@pytest.mark.parametrize("is_pretty", [False, True])
def test_csv_reads_as_dbn_does(levels, tmp_path, schema, is_pretty):
    path, text = (
        levels(*CANCELS, "4 | 100:50:5 99:1:1 |", schema=schema, ts_out=True),
        tmp_path / "levels.csv",
    )
    text.write_text(transcoded(path.read_bytes(), pretty_px=is_pretty, pretty_ts=is_pretty))
    assert list(map(fields_of, read_records(text))) == list(map(fields_of, read_records(path)))


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("1 | 100:1:1 101:1:1 |", "bid_px_01 is no worse than the price before it"),
        ("1 | | 101:2000000000:1", "ask_sz_00 is 2,000,000,000"),
    ],
)
def test_a_book_that_makes_no_sense_is_named_and_can_be_skipped(levels, line, problem):
    path = levels(CANCELS[0], line, *CANCELS[1:])
    with pytest.raises(UserError, match=f"levels.dbn: record 2: {problem}"):
        Replayed([path])
    assert filled_at_100(path, skip_invalid=True) == 30


def test_a_missing_column_is_named(levels, tmp_path):
    path = tmp_path / "levels.csv"
    path.write_text(transcoded(levels(*CANCELS).read_bytes()).replace("ask_sz_03", "other"))
    with pytest.raises(UserError, match="lacks ask_sz_03, which Databento's schema mbp-10 has"):
        read_records(path)


@pytest.mark.parametrize("second", [-9, 9])
def test_an_instrument_is_either_orders_or_levels(levels, tmp_path, second):
    paths = [levels(*CANCELS), write_dbn(tmp_path / "orders.dbn", [f"{second} A B 100 1 #1"])]
    with pytest.raises(UserError, match="ES is given both as orders and as price levels"):
        Replayed(paths if second > 0 else paths[::-1])


def test_a_stream_has_one_schema(tmp_path):
    (path := tmp_path / "live.dbn").write_bytes(
        dbn_bytes([level_record(CANCELS[0], 1), "1 A B 100 1 #1"], schema=None)
    )
    with pytest.raises(UserError, match="record 2: is of Databento's schema mbo, which cannot share a file"):
        read_records(path)


async def join_once(client):
    await client.book("ES")
    await client.buy("ES", 50, 100)
    async for _ in client.fills():
        pass


def test_a_study_sweeps_the_model_and_keeps_it_for_the_inspector(levels, tmp_path):
    path, out = levels(*CANCELS), tmp_path / "out"
    results = pitsim.backtest(join_once, flow=path, queue=MODELS, latency_ms=1, out=out)
    assert [(run["params"]["--queue"], run["bought"]) for run in results["runs"]] == list(
        zip(MODELS, [10, 30, 50], strict=True)
    )
    assert "Fills are estimates" in json.dumps(results)
    fill = (out / "fills.csv").read_text().splitlines()
    last = dict(zip(fill[0].split(","), fill[-1].split(","), strict=True))
    shown = CliRunner().invoke(
        app, ["inspect", str(out), "--run", last["run"], "--fill", last["fill_id"], "--json"]
    )
    assert json.loads(shown.stdout), shown.exception
    assert "Fills are estimates" in shown.stderr
    with pytest.raises(ValueError, match=r"--queue.*pessimistic"):
        pitsim.backtest(join_once, flow=path, queue="gloomy")


def test_an_audit_needs_orders(levels):
    result = CliRunner().invoke(app, ["audit", str(levels(*CANCELS))])
    assert "has price levels, which do not say what each order got" in f"{result.output}{result.exception}"


def test_trades_help_to_find_the_tick(levels):
    played = Replayed(
        [levels("0 T B 101 1 | 90:1:1 | 120:1:1", schema="tbbo")],
        contracts=[{"symbol": "NQ", "tick_size": 1, "matching": "fifo"}],
    )
    assert played.until().trades() == [(101, 1)]


def test_rows_that_come_twice_and_files_that_overlap_are_refused(levels):
    with pytest.raises(UserError, match="the data is there twice"):
        Replayed([levels(*[line for line in CANCELS for _ in range(2)])])
    trades = ["3 T A 100 1 | 100:160:16 | 101:9:1"] * 9
    assert Replayed([levels(*CANCELS[:3], *trades)]).until().simulated_fills() == []
    later = levels("2.5 | 100:160:16 | 101:9:1", *CANCELS[3:], name="later.dbn")
    with pytest.raises(UserError, match=r"later\.dbn"):
        Replayed([levels(*CANCELS), later])
