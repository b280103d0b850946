import gzip
import io
import random
import re
from contextlib import suppress
from datetime import date

import pytest

from exchange.errors import UserError
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.recognition import format_of
from tests.support.mbo import START_NS, dbn, dbn_bytes, fields_of, mapping, read_records, write_dbn

LINES = [
    "0 R N - 0 snapshot more flags=8",
    "0 A B 4800 10 #18446744073709551615 snapshot flags=8 event=-90000",
    "1.000000001 A A 9007199.254740993 3 #8 @2 event=0.5",
    "1.5 M B -0.000000025 9 #7 event=-",
    "2 T N 4800.25 4 more",
    "2 A B 1 1 flags=64",
]
SYMBOLS = {1: "ES", 2: "UD:1V: VT 25"}
HEADER = "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags,symbol\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def transcoded(content, encoding=dbn.Encoding.CSV, **options):
    output = io.BytesIO()
    transcoder = dbn.Transcoder(output, encoding, dbn.Compression.NONE, **options)
    transcoder.write(content)
    transcoder.flush()
    return output.getvalue().decode()


def row(price="1.25", time=START_NS, order_id=7, size=1):
    return f"{time},{time},160,1,1,A,B,{price},{size},{order_id},128,ES\n"


def read(path, text, complaints=None):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_records(path, complaints)


def all_fields(records):
    return [fields_of(record) for record in records]


@pytest.mark.parametrize("pretty_px", [False, True])
@pytest.mark.parametrize("pretty_ts", [False, True])
@pytest.mark.parametrize("map_symbols", [False, True])
def test_every_kind_gives_the_records_of_the_dbn(path, pretty_px, pretty_ts, map_symbols):
    expected = read_records(write_dbn(path, LINES, SYMBOLS if map_symbols else {}))
    text = transcoded(
        dbn_bytes(LINES, SYMBOLS), pretty_px=pretty_px, pretty_ts=pretty_ts, map_symbols=map_symbols
    )
    records = read(path, text)
    assert all_fields(records) == all_fields(expected)
    assert [record.number for record in records] == [2, 3, 4, 5, 6, 7]
    assert records[2].price == 9_007_199_254_740_993


def test_a_continuous_symbol_is_named_as_in_the_dbn(path):
    days = [date(2024, 3, day) for day in (4, 5, 6)]
    mappings = [mapping("ES.c.0", (1, *days[:2]), (2, *days[1:])), mapping("NQ.c.0", (3, *days[:2]))]
    content = dbn_bytes(["0 A B 1 1", "0 A B 1 1 @3", "36000 A B 1 1 @2"], mappings=mappings)
    records = read(path, transcoded(content, map_symbols=True))
    assert [record.symbol for record in records] == ["ES.c.0#1", "NQ.c.0", "ES.c.0#2"]


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.rstrip(),
        lambda text: text.replace(",", " , "),
        lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
        lambda text: re.sub(r"\.(\d+;)", r",\1", text.replace(",", ";")),
        lambda text: "My data\n\n" + text + ",,,\n" + text.splitlines()[0] + "\n",
        lambda text: "".join(",".join(line.split(",")[::-1]) + "\n" for line in text.splitlines()),
    ],
)
def test_it_may_have_been_saved_again(path, rewrite):
    text = transcoded(dbn_bytes(LINES, SYMBOLS), map_symbols=True)
    assert all_fields(read(path, rewrite(text))) == all_fields(read(path, text))


def test_as_pandas_writes_it(path):
    rows = [
        row("4800.0", "2024-03-04 14:00:00+00:00"),
        row("5e-07", "2024-03-04 14:00:00.105900877+00:00"),
        row("-1.25", "2024-03-04 08:00:01.105900-06:00"),
    ]
    assert [(record.time_ns - START_NS, record.price) for record in read(path, HEADER + "".join(rows))] == [
        (0, 4800 * 10**9),
        (105_900_877, 500),
        (1_105_900_000, -1_250_000_000),
    ]


def test_pandas_leaves_out_a_midnight_that_has_no_zone(path):
    text = HEADER + row(time="2024-03-04") + row(time="2024-03-04 14:00:00")
    assert [record.time_ns - START_NS for record in read(path, text)] == [-14 * 3600 * 10**9, 0]


@pytest.mark.parametrize(
    "text",
    [
        f",{HEADER}0,{row()}",
        f"ts_event,{HEADER}{START_NS},{row()}",
        HEADER + row().replace("160,1,1,", "160.0,1.0,1.0,").replace("1,7,128", "1.0,7.0,128.0"),
    ],
    ids=["index", "index that is a column too", "floats"],
)
def test_an_index_and_floats_change_nothing(path, text):
    assert all_fields(read(path, text)) == all_fields(read(path, HEADER + row()))


@pytest.mark.parametrize(
    ("prices", "first"),
    [
        (["4800"] * 3000 + ["4800.25"], 4800 * 10**9),
        (["4800", "4801"], 4800 * 10**9),
        (["4800.0"], 4800 * 10**9),
        (["4800", "4800000000000"], 4800),
        (["4800000000000.0"], 4800 * 10**9),
        (["6700500", "500"], 6_700_500),
    ],
)
def test_the_whole_file_decides_whether_prices_are_raw(path, prices, first):
    assert read(path, HEADER + "".join(map(row, prices)))[0].price == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + row("4800") + row("4825"), "up to 4825, so they could be prices or billionths"),
        (HEADER + row("4800000000000") + row("4800.25"), "line 3: .* earlier prices are whole billionths"),
        (HEADER + row("4800.25") + row("4800000000000"), "line 3: .* earlier prices are decimals"),
        (HEADER + row("4.80025E+12"), r"line 2: price is '4.80025E\+12', which has lost digits"),
        (HEADER + row(time="1.70956E+18"), "line 2: ts_recv .* lost digits"),
        (HEADER + row(order_id="6.41278E+12"), "line 2: order_id .* lost digits"),
        (HEADER + row(time=START_NS // 1000), "line 2: has no time within the years 1971 to 2099"),
        (HEADER + row() + row()[:50], "ends in the middle of a row. The last good line is 2"),
        (HEADER + row() + row()[:-2], "ends in the middle of a row. The last good line is 2"),
        (gzip.compress((HEADER + row()).encode())[:-4], "stops before its end. The last good line is 2"),
        (HEADER + row() + "x" * 200_000, "line 3: is over 65,536 characters long"),
        (HEADER + row(time="2024-03-04") * 2, "ts_event: has dates and no times of day"),
        (HEADER + row(order_id="9007199254740993.0"), "line 2: order_id .* lost digits"),
        (HEADER.replace("ts_recv", "") + row(), "lacks ts_recv.* without index=False"),
        (HEADER.replace("flags", "other") + row(), "header: lacks flags"),
        (HEADER.replace("symbol", "price") + row(), "header: has two columns named price"),
        (HEADER + row() + row().replace(",160,", ",0,"), "line 3: is of Databento's schema trades"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "packed",
)
def test_what_cannot_be_skipped(path, text, message):
    with pytest.raises(UserError, match=message):
        read(path, text, [])


@pytest.mark.parametrize(
    ("bad", "problem"),
    [
        (row("abc"), "price is 'abc', which is not a number."),
        (row("1.0000000001"), "price is '1.0000000001', which has more digits than a price can."),
        (row(""), "the add has no price."),
        (row(size=-1), "size is '-1', which is not a whole number from 0 to 4,294,967,295."),
        (
            row(time="2024-02-30T14:00:00.000000000Z"),
            "ts_recv is '2024-02-30T14:00:00.000000000Z', which is not",
        ),
        ("1,2,3\n", "has 3 columns, and the header has 12."),
    ],
)
def test_a_bad_row_can_be_skipped(path, bad, problem):
    complaints = []
    records = read(path, HEADER + row() * 1233 + bad + row(), complaints)
    assert [record.number for record in records if record.size][-2:] == [1234, 1236]
    assert [each.startswith(f"line 1,235: {problem}") for each in complaints] == [True]


@pytest.mark.parametrize("schema", ["trades", "cmbp-1", "bbo-1s", "ohlcv-1m", "definition", "status"])
def test_another_schema_is_named(path, schema):
    path.write_text(transcoded(dbn_bytes([], schema=dbn.Schema(schema))))
    with pytest.raises(UserError, match=f"schema .*{schema.split('-')[0]}.*Request schema mbo"):
        format_of(InputFile(path))


def test_no_text_gives_a_traceback(path):
    chance = random.Random(1)
    samples = [transcoded(dbn_bytes(LINES), pretty_px=pretty, pretty_ts=pretty) for pretty in (False, True)]
    for _ in range(600):
        text = list(chance.choice(samples))
        for _ in range(chance.randint(1, 4)):
            text[chance.randrange(len(text))] = chance.choice([*'09,.-e"\n\r\0 é²', "", "9" * 5000])
        path.write_bytes("".join(text).encode())
        with suppress(UserError):
            if format_of(InputFile(path)):
                read_records(path, [])
