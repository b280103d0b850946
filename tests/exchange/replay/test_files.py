import bz2
import gzip
import lzma
import re
from pathlib import Path

import pytest

from exchange.config import load_venue
from exchange.errors import UserError
from exchange.model.commands import CancelOrder, PlaceOrder, ReplaceOrder
from exchange.model.orders import BUY, SELL, TimeInForce
from exchange.replay.entries import SkippedRecords
from exchange.replay.files import FlowFile
from exchange.replay.readers.input_file import InputFile, zstd
from gateway.log_formats import LOG_FORMATS

CLEAN = (Path(__file__).parents[3] / "examples/flow.csv").read_text()
STIR = load_venue("stir")
SEMICOLONS = re.sub(r"(\d)\.(\d)", r"\1,\2", CLEAN.replace(",", ";"))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "flow").write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        file = FlowFile(InputFile(tmp_path / "flow"), LOG_FORMATS, **options)
        return [entry.command for entry in file.read(STIR, SkippedRecords())]

    return read


def test_a_clean_file(read):
    flow = read(CLEAN)
    assert flow[2] == PlaceOrder(5 * 10**9, "LATE", 0, "t1", "EURIBOR-H27", BUY, 200, 19500, TimeInForce.GTC)
    assert flow[4] == ReplaceOrder(15 * 10**9, "LARGE", 0, "l1", "l1", BUY, 1000, 19500)
    assert (flow[5].side, flow[5].price, flow[6].price) == (SELL, -9, None)
    assert flow[7] == CancelOrder(60 * 10**9, "LARGE", 0, "l1", "l1", None)


SPELLINGS = {
    "semicolons and decimal commas": SEMICOLONS,
    "thousands with points": SEMICOLONS.replace("1500", "1.500").replace("1000", "1.000"),
    "thousands with commas": CLEAN.replace("1500", '"1,500"'),
    "quoted decimal commas": CLEAN.replace("97.500", '"97,500"'),
    "whole numbers with decimals": CLEAN.replace(",200,", ",200.0,"),
    "tabs": CLEAN.replace(",", "\t"),
    "title, sep and empty rows": "sep=;\nMy orders;;;\n;;;\n" + SEMICOLONS.replace("\n", "\r\n;;;;\r\n\r\n"),
    "header case": CLEAN.replace("time_in_force", "Time In Force")
    .replace("quantity", " QTY ")
    .replace("buy", "Buy"),
    "day first": CLEAN.replace("2027-01-04", "04.01.2027"),
    "American": re.sub(r"2027-01-04 09(\S{6})", r"1/4/2027 9\1 AM", CLEAN),
    "month names": CLEAN.replace("2027-01-04", "4-Jan-27"),
    "ISO with zones": re.sub(r" (09:00:..)", r"T\1.000Z", CLEAN).replace(" 09:01:00", "T10:01:00+01:00"),
    "FIX times": CLEAN.replace("2027-01-04 ", "20270104-"),
    "no date": CLEAN.replace("2027-01-04 ", ""),
    "seconds": re.sub(r"2027-01-04 09:0(\d):(\d\d)", lambda m: str(60 * int(m[1]) + int(m[2])), CLEAN),
    "bare digits": re.sub(r"2027-01-04 09:(..):", r"09\1", CLEAN),
    "bare digits with milliseconds": re.sub(r"2027-01-04 09:(..):(..)", r"09\g<1>\g<2>000", CLEAN),
    "a date and bare digits": re.sub(r"2027-01-04 09:(..):", r"20270104T09\1", CLEAN),
    "all bare digits": re.sub(r"2027-01-04 09:(..):", r"2027010409\1", CLEAN),
    "epoch milliseconds": re.sub(
        r"2027-01-04 09:0(\d):(\d\d)", lambda m: f"17990532{60 * int(m[1]) + int(m[2]):02}000", CLEAN
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spreadsheets_file_reads_like_a_clean_one(read, spelling, encoding):
    assert read(SPELLINGS[spelling], encoding) == read(CLEAN)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("97.500,gtc", "97.501,gtc"), "row 4: price: .* not a multiple of the tick"),
        (CLEAN.replace("97.500,gtc", "97,500,gtc"), "row 4: has more cells than the header"),
        (CLEAN.replace(",200,", ",2.5,"), "row 4: quantity: '2.5' is not a whole number"),
        (CLEAN.replace("H27-M27", "H27-M72"), "row 7: symbol: .* Did you mean 'EURIBOR-H27-M27'"),
        (CLEAN.replace("sell,250", "sel,250"), "row 5: side: .* Did you mean 'sell'"),
        (CLEAN.replace("09:00:05", "08:00:05"), "row 4: time: .* earlier than the row before"),
        (
            CLEAN.replace("2027-01-04", "01/02/2027").replace("01/02/2027 09:01", "02/02/2027 09:01"),
            "row 9: .* day or its month",
        ),
        (CLEAN.replace("2027-01-04 09:00:00", "46391.375"), "row 2: .* a spreadsheet's date"),
        (CLEAN.replace("2027-01-04 09:00:00", "00:00.5"), "row 2: time: .* lost its hour"),
        (CLEAN.replace("2027-01-04 09:00:00", "########"), "row 2: time"),
        (CLEAN.replace("action", "acton"), "unknown column 'acton'. Did you mean 'action'"),
        (
            'symbol,side,quantity,price\nFIFO,buy,"1,000",100',
            "row 2: quantity: '1,000' could be 1000 or 1.000",
        ),
        ("symbol;side;quantity;price\nFIFO;buy;1,000;99", "row 2: quantity: '1,000' could be"),
        (CLEAN.replace("2027-01-04 09:01", "2207-01-04 09:01"), "row 9: is over ten years"),
        (CLEAN + "Total,,,,,,1750,,", "row 10: has no symbol"),
        ("symbol,side,quantity\nFIFO,buy,1", "no column for the price"),
        ("symbol,side,quantity,price\n", "holds no orders"),
        ("", "is empty"),
        ("hello", "header: not found"),
        ("PK\x03\x04", "the zip's list of files cannot be read"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_is_named_with_its_row(read, text, words):
    with pytest.raises(UserError, match=words):
        read(text)


LOG = [
    "8=FIX.4.4|9=0|35=A|49=ME|34=1|52=20270104-09:00:00|10=000|",
    "8=FIX.4.4|9=0|35=D|49=ME|34=2|52=20270104-09:00:01|11=a|55=FIFO|54=1|38=5|40=2|44=99.5|10=000|",
    "8=FIX.4.4|9=0|35=8|49=VENUE|34=2|52=20270104-09:00:01|11=a|10=000|",
    "8=FIX.4.4|9=0|35=D|49=ME|34=2|43=Y|52=20270104-09:00:02|11=a|55=FIFO|54=1|38=5|40=2|44=99.5|10=000|",
    "8=FIX.4.4|9=0|35=G|49=ME|34=3|52=20270104-09:00:02.5|11=b|41=a|55=FIFO|54=1|38=4|40=2|44=99.5|10=000|",
    "8=FIX.4.4|9=0|35=F|49=ME|34=4|52=20270104-09:00:04|11=c|41=b|55=FIFO|54=1|10=000|",
]


@pytest.mark.parametrize("soh", ["|", "\x01", "^A", "<SOH>", "[SOH]", ";", "^", " | ", "\\001"])
@pytest.mark.parametrize("between", ["\n", "\r\n20270104-09:00:00.000 : ", ""])
def test_a_fix_log(read, soh, between):
    assert read((between + between.join(LOG)).replace("|", soh)) == [
        PlaceOrder(0, "ME", 0, "a", "FIFO", BUY, 5, 9950),
        ReplaceOrder(1_500_000_000, "ME", 0, "b", "a", BUY, 4, 9950),
        CancelOrder(3 * 10**9, "ME", 0, "c", "b", BUY),
    ]


def test_a_long_capture_with_no_line_ends(read):
    assert len(read("".join(LOG[1].replace("34=2", f"34={n}") for n in range(1, 3001)))) == 3000


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("55=FIFO", "55=Z", "Unknown symbol"),
        ("38=4", "38=x", "quantity"),
        ("41=a|", "", "is missing"),
        ("41=a|", "37=9|", "no report in the log has the OrderID"),
        ("11=b", "11=b\x0158=x", "ClOrdID.11. holds SOH"),
        ("38=4", "38=4|38=5", "more than once"),
        ("11=b", "58=" + "x" * 300_000, "longer than"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_message_is_named_or_skipped(read, old, new, words):
    text = "\n".join([*LOG[:4], LOG[4].replace(old, new), LOG[5]])
    with pytest.raises(UserError, match=f"line 5: .*{words}"):
        read(text)
    assert len(read(text, skip_invalid=True)) == 2


def seconds_of(read, *times, heading="time"):
    rows = "".join(f"{time},FIFO,buy,1,100\n" for time in times)
    return [command.time_ns / 1e9 for command in read(f"{heading},symbol,side,quantity,price\n{rows}")]


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (["095959", "100000"], [0, 1]),
        (["20270104090000", "20270104090100"], [0, 60]),
        (["20270104235959500", "20270105000000000"], [0, 0.5]),
        (["202701040959", "202701041000"], [0, 60]),
        (["20270131", "20270201"], [0, 86_400]),
        (["100059", "100100", "100175"], [0, 41, 116]),
        (["000059", "000060", "000100"], [0, 1, 41]),
        (["1000", "1500", "2000"], [0, 500, 1000]),
        (["04/01/2027", "05/01/2027", "13/01/2027"], [0, 86_400, 9 * 86_400]),
        (["01/04/2027", "02/04/2027", "02/13/2027"], [0, 31 * 86_400, 40 * 86_400]),
    ],
)
def test_a_time_is_read_in_the_way_that_the_whole_file_allows(read, times, seconds):
    assert seconds_of(read, *times) == seconds


@pytest.mark.parametrize("times", [["95959", "100000"], ["100059", "100100"], ["0959", "1000"]])
def test_digits_that_could_be_seconds_or_a_time_of_day_are_refused_unless_the_heading_says(read, times):
    with pytest.raises(UserError, match=r"row 3: time: .* seconds or a time of day"):
        seconds_of(read, *times)
    assert seconds_of(read, *times, heading="seconds") == [0, int(times[1]) - int(times[0])]


def test_a_later_row_settles_the_decimal_mark(read):
    assert read('symbol,side,quantity,price\nFIFO,buy,"1,000",100\nFIFO,buy,1,99.5')[0].quantity == 1000


def test_an_over_long_line_is_named_by_its_own_row_or_skipped_whole(read):
    text = CLEAN.replace("LATE", "L" * 200_000, 1)
    with pytest.raises(UserError, match="row 4: is longer than 65,536 characters"):
        read(text)
    assert read(text, skip_invalid=True) == read(CLEAN)[:2] + read(CLEAN)[3:]


@pytest.mark.parametrize("packer", [gzip, zstd, bz2, lzma], ids=lambda packer: packer.__name__)
def test_a_compressed_file_is_read_whole_or_refused(read, packer):
    packed = packer.compress(CLEAN.encode())
    assert read(packed) == read(CLEAN)
    with pytest.raises(UserError, match="is cut short"):
        read(packed[:-9])
