import gzip
import io
import random
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pytest

from exchange.limits import MOST_LOTS
from exchange.values.orders import BUY, SELL
from gateway.errors import UserError
from gateway.flows.entries import Omissions
from gateway.flows.readers.input_file import InputFile
from gateway.flows.recorded.formats import format_of
from gateway.flows.recorded.records import ADD, CANCEL, FILL, HIDDEN, LAST, TRADE, Action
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
        (5, 2_088_778_456, CANCEL, BUY, PRICE, MOST_LOTS, 11, LAST),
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
    [[record]] = format_of(file).read(file, None, Omissions(), lambda _: None)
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


@pytest.mark.parametrize(
    "text", ["34200,9,1,1,100,1\n" + ROW, "NaN,1,1,1,100,1\n" + ROW, "1.0,1.0,1.0,1.0,9.0,1.0\n"]
)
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
