import gzip
import io
import random
import sys
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest

from exchange.errors import UserError
from exchange.limits import MAX_LOTS
from exchange.model.orders import BUY, SELL
from exchange.replay.entries import SkippedRecords
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.recognition import assumptions_about, format_of
from exchange.replay.recorded.formats.records import ADD, CANCEL, FILL, HIDDEN, LAST, TRADE, Action
from tests.support.mbo import fields_of, read_records

NAME = "ACME_2012-06-21_34200000_57600000_message_10.csv"
ROW = "34200.000000001,1,11,100,1234500,1\n"
TEXT = f"""{ROW}\
34200.25,2,11,30,1234500,1
34201,4,11,20,1234500,1
34201,5,0,7,1234550,-1
34202.088778455996,3,11,50,1234500,1
34203,6,-1,0,0,-1
34203,6,-1,900,1234600,-1
34204,7,0,0,-1,-1
34205,7,0,0,0,-1
34206,7,0,0,1,-1
"""
PRICE = 123_450_000_000


def utc_ns(text):
    return int(datetime.fromisoformat(text + "Z").timestamp()) * 10**9


@pytest.fixture
def read(tmp_path):
    def read(text, name=NAME, complaints=None):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_records(tmp_path / name, complaints)

    return read


def test_each_type_of_row(read, tmp_path):
    records, opening = read(TEXT), utc_ns("2012-06-21T13:30:00")
    assert [(each.number, each.time_ns - opening, *fields_of(each)[2:]) for each in records] == [
        (1, 1, ADD, BUY, PRICE, 100, 11, LAST),
        (2, 250_000_000, CANCEL, BUY, PRICE, 30, 11, LAST),
        (3, 10**9, TRADE, SELL, PRICE, 20, 0, 0),
        (3, 10**9, FILL, BUY, PRICE, 20, 11, 0),
        (3, 10**9, CANCEL, BUY, PRICE, 20, 11, LAST),
        (4, 10**9, TRADE, BUY, 123_455_000_000, 7, 0, HIDDEN | LAST),
        (5, 2_088_778_456, CANCEL, BUY, PRICE, MAX_LOTS, 11, LAST),
        (8, 4 * 10**9, Action.HALT, None, 0, 0, 0, LAST),
        (9, 5 * 10**9, Action.QUOTE, None, 0, 0, 0, LAST),
        (10, 6 * 10**9, Action.RESUME, None, 0, 0, 0, LAST),
    ]
    found = format_of(InputFile(tmp_path / NAME))
    assert (found.unit, found.is_depth_limited, found.largest_tick) == ("line", True, 10**7)


@pytest.mark.parametrize(("day", "side"), [("2014-07-11", SELL), ("2014-07-14", None)])
def test_a_hidden_trade_has_a_side_only_while_the_feed_gave_one(read, day, side):
    [record] = read("34200,5,0,7,1234550,1\n", NAME.replace("2012-06-21", day))
    assert record.side is side


@pytest.mark.parametrize(
    ("name", "symbol", "opening"),
    [
        ("BRK.B_2019-01-15_34200000_57600000_message_1.csv.gz", "BRK.B", "2019-01-15T14:30:00"),
        ("ACME_2019-07-15_34200000_57600000_message_1 (2).csv", "ACME", "2019-07-15T13:30:00"),
        ("acme.csv.gz", "acme", "2027-01-04T14:30:00"),
        ("acme-20190715.csv", "acme-20190715", "2019-07-15T13:30:00"),
        ("é_2019-13-45.csv", "LOBSTER", "2027-01-04T14:30:00"),
    ],
)
def test_the_name_gives_the_symbol_and_the_date(read, name, symbol, opening):
    [record] = read(ROW, name)
    assert (record.symbol, record.time_ns) == (symbol, utc_ns(opening) + 1)


def test_from_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ROW.encode())))
    file = InputFile(Path("-"))
    [[record]] = format_of(file).read(file, None, SkippedRecords(), lambda _: None)
    assert (record.symbol, record.time_ns) == ("LOBSTER", utc_ns("2027-01-04T14:30:00") + 1)


@pytest.mark.parametrize(
    "text",
    [
        "Time,Type,Order ID,Size,Price,Direction\n" + TEXT,
        "0,1,2,3,4,5\n" + TEXT,
        "dir,price,size,id,type,time\n" + "\n".join(",".join(row.split(",")[::-1]) for row in TEXT.split()),
        TEXT.replace("\n", ",null\n"),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace(",", ";").replace(".", ","),
        gzip.compress(TEXT.encode()),
    ],
    ids=["header", "numbers", "reordered", "seventh", "windows", "semicolons", "gzip"],
)
def test_it_may_have_been_saved_again(read, text):
    assert list(map(fields_of, read(text))) == list(map(fields_of, read(TEXT)))


ROWS = [row.split(",") for row in TEXT.split()]
NAMES = ["Time", "Type", "OrderID", "Size", "Price", "Direction"]
BOOK = ["1234600", "200", "1234500", "1"] * 2
LEVELS = [f"{each}_{n}" for n in (1, 2) for each in ("ask_price", "ask_size", "bid_price", "bid_size")]


def saved(rows, header=None, index=False):
    """As pandas' to_csv writes it."""
    rows = [[n] * index + row for n, row in enumerate(rows)]
    return "".join(
        ",".join(map(str, row)) + "\n" for row in [[""] * index + (header or [])][: bool(header)] + rows
    )


def timed(form, hours=0):
    """The rows, with their times as times of day."""
    rows = []
    for time, *rest in ROWS:
        seconds, ns = divmod(round(Decimal(time) * 10**9), 10**9)
        rows.append([form.format(f"{9 + hours:02}:30:{seconds - 34200:02}.{ns:09}"), *rest])
    return rows


SAVED = {
    "index": saved(ROWS, index=True),
    "index and numbers": saved(ROWS, list(range(6)), True),
    "index twice": saved([[n, *row] for n, row in enumerate(ROWS)], ["Unnamed: 0", *range(6)], True),
    "floats": saved([[row[0], *map(float, row[1:])] for row in ROWS], NAMES),
    "dollars": saved([[*row[:4], int(row[4]) * 0.0001, row[5]] for row in ROWS], NAMES),
    "NumPy": saved([[f"{float(cell):.18e}" for cell in row] for row in ROWS]),
    "spaces": TEXT.replace(",", " "),
    "joined": saved([row + BOOK for row in ROWS]),
    "joined with numbers": saved([row + BOOK for row in ROWS], [*range(6), *range(8)], True),
    "joined with names": saved([row + BOOK for row in ROWS], NAMES + LEVELS, True),
    "book first": saved([BOOK + row for row in ROWS], [*range(8), *range(6)], True),
    "book first with names": saved([BOOK + row[::-1] for row in ROWS], LEVELS + NAMES[::-1]),
    "datetimes": saved(timed("2012-06-21 {}"), NAMES, True),
    "datetimes as the index": saved(timed("2012-06-21 {}"), ["", *NAMES[1:]]),
    "datetimes with no origin": saved(timed("1970-01-01 {}")),
    "in New York": saved(timed("2012-06-21 {}-04:00")),
    "in UTC": saved(timed("2012-06-21T{}Z", 4)),
    "timedeltas": saved(timed("0 days {}"), NAMES),
}


@pytest.mark.parametrize("kind", SAVED)
def test_it_may_have_been_through_pandas(read, kind):
    assert list(map(fields_of, read(SAVED[kind]))) == list(map(fields_of, read(TEXT)))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (saved(timed("2012-06-21 {}") + timed("2012-06-22 {}")), "line 11: .* is not on 2012-06-21"),
        (saved(timed("2012-06-21 {}Z", 4) + timed("2012-06-22 {}Z", 4)), "line 11: .* is not on 2012-06-21"),
        (saved([[*ROWS[0], "A"], [*ROWS[1], "B"]], [*NAMES, "ticker"]), "line 3: .* Give each stock"),
        (saved([row[1:] for row in ROWS], NAMES[1:], True), "has no column for the time"),
        (
            saved([[7, *row[::-1]] for row in ROWS], ["id", *NAMES[::-1]]),
            "'id' and 'OrderID' could be the same",
        ),
        (ROW.replace(",11,", ",9007199254740993.0,"), "lost digits"),
        (saved([BOOK] * 3, list(range(8)), True), "Give the message file"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_pandas_spoilt_is_refused_with_the_cause(read, text, problem):
    with pytest.raises(UserError, match=problem):
        read(text, complaints=[])


def test_a_file_with_lobsters_name_is_told_what_is_wrong_with_its_rows(read):
    with pytest.raises(UserError, match="line 1: the time is ''"):
        read(saved([["", *row[1:]] for row in ROWS]))


def test_thousands_are_not_taken_for_dollars(read):
    with pytest.raises(UserError, match="line 1: the price, in dollars times 10,000, is '123,400'"):
        read(ROW.replace("1234500", '"123,400"'))


@pytest.mark.parametrize(
    ("name", "text", "day", "sides", "notes"),
    [
        (NAME, TEXT, "2012-06-21T13", [BUY], []),
        ("ACME.csv", TEXT, "2027-01-04T14", [BUY], ["has no date"]),
        ("ACME.csv", TEXT + "34207,5,0,7,1234550,1\n", "2027-01-04T14", [BUY, SELL], ["has no date"]),
        ("saved-2024-07-01.csv", TEXT, "2024-07-01T13", [BUY], ["2024-07-01, the date in its name"]),
        (
            "ACME.csv",
            TEXT.replace("550,-1", "550,1"),
            "2027-01-04T14",
            [None],
            ["has no date", "fill nobody"],
        ),
        ("ACME.csv", SAVED["datetimes"], "2012-06-21T13", [BUY], []),
        (
            "ACME.csv",
            saved([[*row, "2012-06-21"] for row in ROWS], [*NAMES, "date"]),
            "2012-06-21T13",
            [BUY],
            [],
        ),
        (NAME, saved(timed("2012-06-21 {}", 4)), "2012-06-21T17", [BUY], ["taken to be New York's"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_renamed_file_keeps_its_hidden_sides_and_says_what_is_assumed(
    read, tmp_path, name, text, day, sides, notes
):
    records, said = read(text, name), assumptions_about([InputFile(tmp_path / name)])
    assert records[0].time_ns == utc_ns(f"{day}:30:00") + 1
    assert [record.side for record in records if record.flags & HIDDEN] == sides
    assert all(note in each for note, each in zip(notes, said, strict=True))


def test_a_line_end_may_straddle_two_reads(read):
    row = ROW.replace("\n", "\r\n")
    padding = " " * ((1 << 17) % len(row) + 1)
    assert read(padding + row * 4000)[-1].number == 4000


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("34200,1,1,1,100,1", "the time '34200' is before that of the row above."),
        ("9:30,1,1,1,100,1", "the time is '9:30', which is not a count of seconds after midnight."),
        ("86401,1,1,1,100,1", "the time is '86401', which is not a count of seconds after midnight."),
        ("34201,8,1,1,100,1", "the type is '8', which is not a number from 1 to 7."),
        ("34201,1,1,0,100,1", "the size is 0."),
        ("34201,1,1,1,0,1", "the price is 0."),
        ("34201,1,1,1,1.5,1", "the price, in dollars times 10,000, is '1.5', which is not a whole number"),
        ("34201,1,1,1,100,0", "the direction is '0', which is not a buyer's 1 or a seller's -1."),
        ("34201,7,0,0,2,-1", "the price is '2', which is not a halt's -1, 0 or 1."),
        ("34201,1,1", "has 3 columns, and a message has 6 or 7."),
    ],
)
def test_a_bad_row_can_be_skipped(read, row, problem):
    complaints = []
    assert [record.number for record in read(f"{ROW}{row}\n{ROW}", complaints=complaints)] == [1, 3]
    assert [each.startswith(f"line 2: {problem}") for each in complaints] == [True]


@pytest.mark.parametrize("text", ["34200,9,1,1,100,1\n" + ROW, "NaN,1,1,1,100,1\n" + ROW, "9:30,1,1,1,9,1\n"])
def test_a_bad_first_row_is_not_taken_for_a_header(read, text):
    with pytest.raises(UserError, match=r"line 1: the (type|time) is"):
        read(text)


def test_a_file_cut_in_a_row_cannot_be_skipped(read):
    with pytest.raises(UserError, match=r"ends in the middle of a row\. The last good line is 1"):
        read(ROW + ROW[:-2], complaints=[])


@pytest.mark.parametrize(
    "row", ["1234600,200,1234500,18", "1234600,200,1234500,18,9999999999,0,-9999999999,0"]
)
def test_the_orderbook_file_is_refused(read, row):
    with pytest.raises(UserError, match="Give the message file"):
        read(row + "\n", NAME.replace("message", "orderbook"))


def test_no_text_gives_a_traceback(tmp_path):
    chance, path = random.Random(1), tmp_path / NAME
    for _ in range(600):
        text = list(TEXT)
        for _ in range(chance.randint(1, 4)):
            text[chance.randrange(len(text))] = chance.choice([*'09,.-e"\n\r\0 é²', "", "9" * 5000])
        path.write_bytes("".join(text).encode())
        with suppress(UserError):
            if format_of(InputFile(path)):
                read_records(path, [])
