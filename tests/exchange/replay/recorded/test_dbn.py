import bz2
import gzip
import lzma
import random
import subprocess
import sys
from contextlib import suppress
from datetime import date

import pytest

from exchange.errors import UserError
from exchange.model.orders import BUY, SELL
from exchange.replay.entries import SkippedRecords, SkipReason
from exchange.replay.readers.input_file import InputFile, zstd
from exchange.replay.recorded.formats.recognition import format_of
from exchange.replay.recorded.formats.records import ADD, CANCEL, FILL, LAST, MODIFY, SNAPSHOT, TRADE, Action
from tests.support.mbo import START_NS, dbn, dbn_bytes, fields_of, mapping, mbo_bytes, read_records, write_dbn

SECOND = 10**9
LINES = [
    "0 R N - 0 snapshot more flags=8",
    "0 A B 100.25 10 #7 snapshot flags=8 event=-90000",
    "1.5 M B -0.5 9 #7",
    "2 T A -0.5 4 #8 more",
    "2 F B -0.5 4 #7 more",
    "2 C B - 4 #7 more",
    "2 N N - 0",
]
RECORDS = [
    (START_NS, "ES", Action.CLEAR, None, 0, 0, 0, SNAPSHOT),
    (START_NS, "ES", ADD, BUY, 100_250_000_000, 10, 7, SNAPSHOT | LAST),
    (START_NS + 1_500_000_000, "ES", MODIFY, BUY, -500_000_000, 9, 7, LAST),
    (START_NS + 2 * SECOND, "ES", TRADE, SELL, -500_000_000, 4, 8, 0),
    (START_NS + 2 * SECOND, "ES", FILL, BUY, -500_000_000, 4, 7, 0),
    (START_NS + 2 * SECOND, "ES", CANCEL, BUY, 0, 4, 7, 0),
    (START_NS + 2 * SECOND, "ES", Action.NOTHING, None, 0, 0, 0, LAST),
]
MARCH_4, MARCH_5, MARCH_6 = (date(2024, 3, day) for day in (4, 5, 6))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def read_bytes(path, content):
    path.write_bytes(content)
    return read_records(path)


def symbols_of(path, lines, **metadata):
    return [record.symbol for record in read_records(write_dbn(path, lines, **metadata))]


def announcement(instrument, symbol, version=3):
    if version == 1:
        header = bytes([20, 22, 0, 0]) + instrument.to_bytes(4, "little") + bytes(8)
        return header + b"ES.c.0".ljust(22, b"\0") + symbol.encode().ljust(22, b"\0") + bytes(20)
    kinds = dbn.SType
    return dbn.SymbolMappingMsg(
        1, instrument, START_NS, kinds.CONTINUOUS, "ES.c.0", kinds.RAW_SYMBOL, symbol, 0, 0
    )


def other_record(kind, size):
    return bytes([size // 4, kind]) + bytes(size - 2)


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("ts_out", [False, True])
def test_every_version_gives_the_same_records(path, version, ts_out):
    records = read_records(write_dbn(path, LINES, version=version, ts_out=ts_out))
    assert [fields_of(record) for record in records] == RECORDS
    assert [record.number for record in records] == [1, 2, 3, 4, 5, 6, 7]


def in_frames(content):
    return b"".join(zstd.compress(content[at : at + 37]) for at in range(0, len(content), 37))


@pytest.mark.parametrize("pack", [zstd.compress, in_frames, gzip.compress, bz2.compress, lzma.compress])
def test_it_may_be_compressed(path, pack):
    assert [fields_of(record) for record in read_bytes(path, pack(dbn_bytes(LINES)))] == RECORDS


def test_a_long_file_comes_in_batches_with_its_progress(path):
    file = InputFile(write_dbn(path, [mbo_bytes("1 A B 1 1 #1")] * 10_000))
    found, positions = format_of(file), []
    batches = list(found.read(file, None, SkippedRecords(), positions.append))
    assert (found.unit, found.is_depth_limited, found.largest_tick) == ("record", False, 0)
    assert [record.number for batch in batches for record in batch] == list(range(1, 10_001))
    assert max(map(len, batches)) < 5000
    assert positions[0] < positions[-1] == file.size()


@pytest.mark.parametrize(
    ("words", "seconds"),
    [
        ("event=90", 90),
        ("event=89", 100),
        ("event=111", 100),
        ("event=5 flags=8", 5),
        ("event=99 snapshot", 100),
        ("event=- flags=8", 100),
        (f"event=-{START_NS // SECOND} flags=8", 100),
    ],
)
def test_which_time_a_record_has(path, words, seconds):
    [record] = read_records(write_dbn(path, [f"100 A B 1 1 #1 {words}"]))
    assert record.time_ns == START_NS + seconds * SECOND


@pytest.mark.parametrize("seconds", [-1_700_000_000, 2_400_000_000])
def test_an_absurd_time_cannot_be_skipped(path, seconds):
    with pytest.raises(UserError, match="record 1: has no time within the years 1971 to 2099"):
        read_records(write_dbn(path, [f"{seconds} A B 1 1 #1"]), [])


def test_an_id_can_change_its_symbol_and_a_symbol_its_id_from_day_to_day(path):
    mappings = [
        mapping("AAPL", (1, MARCH_4, MARCH_5), (2, MARCH_5, MARCH_6)),
        mapping("MSFT", ("", MARCH_4, MARCH_5), (1, MARCH_5, MARCH_6)),
    ]
    lines = ["0 A B 1 1", "0 A B 1 1 @3", "36000 A B 1 1 @2", "36000 A B 1 1", "200000 A B 1 1"]
    assert symbols_of(path, lines, mappings=mappings) == ["AAPL", "3", "AAPL", "MSFT", "MSFT"]


def test_requests_by_parent_and_by_id(path):
    lines, kinds = ["0 A B 1 1", "0 A B 1 1 @2"], dbn.SType
    children = {1: "ESH4", 2: "ESH4-ESM4"}
    assert symbols_of(path, lines, symbols=children, stype_in=kinds.PARENT) == ["ESH4", "ESH4-ESM4"]
    by_id = {"stype_in": kinds.INSTRUMENT_ID, "mappings": [mapping("1", ("ESH4", MARCH_4, MARCH_5))]}
    assert symbols_of(path, lines, **by_id, stype_out=kinds.RAW_SYMBOL) == ["ESH4", "2"]
    assert symbols_of(path, lines, symbols={1: "1"}, stype_in=kinds.INSTRUMENT_ID) == ["1", "2"]


def test_each_contract_of_a_continuous_symbol_is_one_book_throughout(path):
    mappings = [
        mapping("ES.c.0", (1, MARCH_4, MARCH_5), (2, MARCH_5, MARCH_6)),
        mapping("ES.c.1", (2, MARCH_4, MARCH_5), (3, MARCH_5, MARCH_6)),
        mapping("NQ.c.0", (4, MARCH_4, MARCH_6)),
    ]
    lines = ["0 A B 1 1", "0 A B 1 1 @2", "36000 A B 1 1 @2", "36000 A B 1 1 @3", "36000 A B 1 1 @4"]
    assert symbols_of(path, lines, mappings=mappings) == [
        "ES.c.0#1",
        "ES.c.1#2",
        "ES.c.1#2",
        "ES.c.1#3",
        "NQ.c.0",
    ]


def test_two_ids_with_one_symbol_on_one_day_are_two_books(path):
    mappings = [mapping("X", (1, MARCH_4, MARCH_6), (2, MARCH_4, MARCH_6))]
    lines = ["0 A B 1 1", "0 A B 1 1 @2", "36000 A B 1 1 @2", "36000 A B 1 1"]
    assert symbols_of(path, lines, mappings=mappings) == ["X", "X#2", "X#2", "X"]


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("ts_out", [False, True])
def test_a_live_stream_names_its_instruments_as_it_goes(path, version, ts_out):
    passed_over = [other_record(kind, 80) for kind in (18, 19, 20, 21, 23, 24)]
    lines = [announcement(1, "ESH4", version), "0 A B 1 1", *passed_over, "1 A B 1 1"]
    records = read_records(
        write_dbn(path, lines, {}, schema=None, stype_in=None, version=version, ts_out=ts_out)
    )
    assert [(record.number, record.symbol) for record in records] == [(2, "ESH4"), (9, "ESH4")]


def test_a_symbol_from_two_publishers_is_refused(path):
    with pytest.raises(UserError, match="record 2: ES comes from publishers 1 and 2"):
        read_records(write_dbn(path, ["0 A B 1 1", "0 A B 1 1 publisher=2"]), [])


@pytest.mark.parametrize(
    ("symbol", "message"),
    [("E\x1bS", r"'E\\x1bS' holds"), ("ES\n", r"'ES\\n' starts or ends"), ("E" * 65, "1 to 64 characters")],
)
def test_a_symbol_must_suit_fix(path, symbol, message):
    with pytest.raises(UserError, match=message) as caught:
        read_records(write_dbn(path, ["0 A B 1 1"], {1: symbol}), [])
    assert str(caught.value).isprintable()


def test_a_gap_is_a_complaint_and_its_record_is_still_played(path):
    complaints = []
    [record] = read_records(write_dbn(path, ["0 A B 1 1 flags=4"]), complaints)
    assert (record.action, record.flags) == (ADD, LAST)
    assert complaints == [
        "record 1: the feed has a gap here, so the book may be wrong from now on. --skip-invalid plays on."
    ]


def test_levels_are_left_out_but_not_their_trades_nor_the_ends_of_events(path):
    skipped = SkippedRecords()
    lines = ["0 A B 1 1 flags=64 more", "0 T B 1 1 flags=64 more", "0 A N - 0 flags=16"]
    records = read_records(write_dbn(path, lines), skipped=skipped)
    assert [(record.action, record.flags) for record in records] == [(TRADE, 0), (Action.NOTHING, LAST)]
    assert skipped.counts == {SkipReason.NOT_ORDERS: 2}


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("A N 1 1", "the add has no side."),
        ("M ? 1 1", "the modify has no side."),
        ("A B - 1", "the add has no price."),
        ("M B - 1", "the modify has no price."),
        ("T B - 1", "the trade has no price."),
        ("A B 1 0", "the add has a size of 0."),
        ("A B 1 1000000001", "the size is 1,000,000,001, and the most is 1,000,000,000."),
        ("\x07 B 1 1", "the action '\\x07' is not one of A, M, C, R, T, F, N."),
    ],
)
def test_a_record_that_makes_no_sense_can_be_skipped(path, line, problem):
    complaints = []
    records = read_records(write_dbn(path, [f"0 {line} more", "0 A B 1 1", f"0 {line}"]), complaints)
    assert [(record.number, record.action) for record in records] == [(2, ADD), (3, Action.NOTHING)]
    assert complaints == [f"record 1: {problem}", f"record 3: {problem}"]


@pytest.mark.parametrize("schema", ["trades", "cmbp-1", "bbo-1s", "ohlcv-1m", "definition"])
def test_another_schema_is_named(path, schema):
    with pytest.raises(UserError, match=f"schema {schema}, which .*. Request schema mbo, mbp-10"):
        format_of(InputFile(write_dbn(path, [], schema=dbn.Schema(schema))))


@pytest.mark.parametrize(("kind", "schema"), [(0, "trades"), (19, "definition")])
def test_a_live_stream_of_another_schema_is_named_by_its_first_record(path, kind, schema):
    with pytest.raises(UserError, match=f"record 2: is of Databento's schema {schema}"):
        read_records(write_dbn(path, [announcement(1, "ES"), other_record(kind, 48)], schema=None))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda whole: whole[:3], "middle of its metadata. No record could be read"),
        (lambda whole: whole[:150], "middle of its metadata. No record could be read"),
        (lambda whole: whole[:-1], "middle of a record. The last good record is 6"),
        (lambda whole: whole + bytes(56), "no record has type 0 and 0 bytes. The last good record is 7"),
        (lambda whole: whole + other_record(160, 32), "type 160 and 32 bytes. The last good record is 7"),
        (lambda whole: whole + whole, "after record 7: a second DBN file begins"),
        (lambda whole: whole[:4] + b"\xff" * 4 + whole[8:], "metadata claims to be 4,294,967,295 bytes"),
        (lambda whole: b"DBN\x09" + whole[4:], "version 9 of DBN.*pip install --upgrade databento-dbn"),
        (
            lambda whole: zstd.compress(whole[:-112]) + zstd.compress(whole[-112:])[:-9],
            "the compressed data stops before its end. The last good record is 5",
        ),
        (lambda whole: zstd.compress(whole) + b"rubbish", "cannot be unpacked.*The last good record is 7"),
        (lambda whole: zstd.compress(whole)[:-9], "cut short or damaged"),
    ],
)
def test_damage_is_named_and_cannot_be_skipped(path, spoil, message):
    path.write_bytes(spoil(dbn_bytes(LINES)))
    with pytest.raises(UserError, match=message):
        read_records(path, [])


def test_no_bytes_give_a_traceback_or_a_panic(path, capfd):
    chance = random.Random(1)
    samples = [dbn_bytes([announcement(2, "NQ", version), *LINES], version=version) for version in (1, 2, 3)]
    samples.append(zstd.compress(samples[-1]))
    for _ in range(2000):
        content = bytearray(chance.choice(samples))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(content))
            content[at : at + chance.choice([1, 1, 1, 0, 4])] = [
                chance.choice([0, 255, chance.randrange(256)])
            ]
        path.write_bytes(content)
        with suppress(UserError):
            if format_of(InputFile(path)):
                read_records(path, [])
    assert capfd.readouterr().err == ""


def test_a_panic_in_the_library_becomes_a_message(path, monkeypatch):
    class Panicking:
        def write(self, _):
            raise type("PanicException", (BaseException,), {})("out of bounds")

    write_dbn(path, LINES)
    monkeypatch.setattr(dbn, "DBNDecoder", Panicking)
    with pytest.raises(UserError, match=r"metadata cannot be decoded \(out of bounds\)"):
        read_records(path)


def test_without_the_library_there_is_a_message(path, monkeypatch):
    write_dbn(path, LINES)
    monkeypatch.setitem(sys.modules, "databento_dbn", None)
    with pytest.raises(UserError, match="databento-dbn, which reads them, cannot be imported"):
        read_records(path)


def test_the_library_is_imported_only_for_a_dbn_file():
    code = (
        "import sys, exchange.replay.recorded.formats.recognition; sys.exit('databento_dbn' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
