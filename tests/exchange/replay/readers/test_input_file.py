import bz2
import gzip
import io
import json
import lzma
import random
import sys
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import pytest

from exchange.config import load_venue
from exchange.errors import UserError
from exchange.replay.entries import SkippedRecords
from exchange.replay.files import FlowFile
from exchange.replay.opening import input_files
from exchange.replay.readers import unpacking
from exchange.replay.readers.input_file import zstd
from exchange.replay.recorded.choice import Choice
from pitsim.analysis.scenario import Scenario
from tests.support.mbo import START_NS, dbn_bytes
from tests.support.server import run

STIR = load_venue("stir")
ORDER = b"FIFO,buy,1,100\n"
FLOW = b"symbol,side,quantity,price\n" + ORDER
LOG = b"8=FIX.4.4|9=0|35=D|49=ME|34=2|52=20270104-09:00:01|11=a|55=FIFO|54=1|38=5|40=2|44=99.5|10=000|\n"
LOBSTER = b"34200.5,1,11,100,1234500,1\n"
LOBSTER_NAME = "ACME_2012-06-21_34200000_57600000_message_1.csv"
MBO_HEADER = b"ts_recv,ts_event,instrument_id,action,side,price,size,order_id,flags\n"
MBO = MBO_HEADER + b"%d,%d,1,A,B,4801,1,7,128\n" % (START_NS, START_NS)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return output.getvalue()


@pytest.fixture
def read(tmp_path):
    """Gives the number of orders, or for market data its symbols."""

    def read(content):
        (tmp_path / "data").write_bytes(content)
        flow = Scenario.open(STIR, input_files([tmp_path / "data"]), Choice(), skip_invalid=True).flow
        return (
            len(list(flow.read(STIR, SkippedRecords())))
            if isinstance(flow, FlowFile)
            else list(flow.contracts)
        )

    return read


@pytest.fixture
def small_allowance(monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_FILLER_BYTES", 1 << 23)


def test_a_zip_stands_for_the_data_in_it(read):
    assert read(zipped({"a/": "", "a/flow.csv": FLOW, "__MACOSX/a/._flow.csv": "x", ".DS_Store": "x"})) == 1
    book = LOBSTER_NAME.replace("message", "orderbook")
    assert read(zipped({book: "1234600,200,1234500,18\n", LOBSTER_NAME: LOBSTER, "ReadMe.txt": "x"})) == [
        "ACME"
    ]
    days = {f"{n}.dbn.zst": zstd.compress(dbn_bytes([f"{n}00 A B 1 1 @{n}"], {n: f"S{n}"})) for n in (2, 1)}
    assert read(zipped({"metadata.json": "{}", "symbology.csv": "", **days}, zipfile.ZIP_STORED)) == [
        "S1",
        "S2",
    ]


def test_a_zip_may_come_through_a_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(zipped({"a": "1", "b/a": "2"}))))
    assert [file.start(9) for file in input_files([Path("-")])] == [b"1", b"2"]


def test_a_zip_is_played_and_is_not_overwritten(tmp_path):
    path = tmp_path / "data.zip"
    path.write_bytes(zipped({LOBSTER_NAME: LOBSTER}))
    done = run("simulate", "--flow", path, "--from", "13:30", "--json")
    assert json.loads(done.stdout)["start"].startswith("2012-06-21T13:30:00")
    assert "would overwrite" in run("compare", "--flow", path, "--html", path).stderr


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({}), "a zip with no file in it"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "a workbook. Save it as CSV"),
        (zipped({"a": FLOW}, zipfile.ZIP_LZMA), "another method than Deflate"),
        (zipped({"a": FLOW})[:-30], "cut short or damaged"),
        (zipped({"a": FLOW}, zipfile.ZIP_STORED).replace(b"buy,1", b"buy,2"), "damaged.*CRC"),
        (zipped({"a.zip": zipped({"a": FLOW})}), "a zip inside another"),
        (b"7z\xbc\xaf\x27\x1c", "a 7z archive. Unpack it"),
        (gzip.compress(bytes(257) + b"ustar\0"), "a tar archive"),
        (b"PAR1\x15\x04", "a Parquet file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_container_that_is_not_read_is_named(read, content, words):
    with pytest.raises(UserError, match=words):
        read(content)


def test_no_zip_gives_a_traceback(read):
    chance = random.Random(1)
    for _ in range(500):
        content = bytearray(zipped({"é.csv": FLOW}))
        content[chance.randrange(len(content))] = chance.randrange(256)
        with suppress(UserError):
            assert read(content) == 1


def greedy_xz(content):
    """Its header asks for a dictionary of 4 GiB."""
    packed = bytearray(lzma.compress(content))
    end = 12 + 4 * packed[12]
    packed[16] = 40
    packed[end : end + 4] = zlib.crc32(packed[12:end]).to_bytes(4, "little")
    return bytes(packed)


@pytest.mark.parametrize(
    "content",
    [
        greedy_xz(FLOW),
        lzma.compress(FLOW) + greedy_xz(ORDER),
        b"\x28\xb5\x2f\xfd\x00\xa0" + (8 * len(FLOW) + 1).to_bytes(3, "little") + FLOW,
    ],
    ids=["xz", "a second stream", "zstd"],
)
def test_a_header_may_not_ask_for_gigabytes(read, content):
    with pytest.raises(UserError, match="asks for more memory to unpack it than the limit"):
        read(content)


@pytest.mark.parametrize("packer", [lzma, bz2], ids=lambda packer: packer.__name__)
def test_every_stream_is_read_or_the_file_is_refused(read, packer):
    first, second = packer.compress(FLOW), packer.compress(ORDER)
    assert read(first + bytes(4) + second + bytes(4)) == 2
    with pytest.raises(UserError, match="cut short or damaged"):
        read(first + second[:7] + b"??" + second[9:])


@pytest.mark.usefixtures("small_allowance")
@pytest.mark.parametrize("start", [FLOW, LOG, LOBSTER, MBO], ids=["flow", "log", "lobster", "databento"])
@pytest.mark.parametrize("filler", [b"\n", b"\r", b"#" * 999 + b"\n"], ids=["lf", "cr", "comments"])
def test_endless_filler_is_refused(read, start, filler):
    with pytest.raises(UserError, match="unpacks to too much that holds no orders"):
        read(zstd.compress(start + filler * (10**7 // len(filler))))


@pytest.mark.usefixtures("small_allowance")
@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda text: zipped({"a": text}), lambda text: zipped({"a.zst": zstd.compress(text)})],
    ids=["gzip", "zip", "twice"],
)
def test_an_order_now_and_then_does_not_excuse_filler(read, pack):
    with pytest.raises(UserError, match="unpacks to too much"):
        read(pack(LOG + (b"\n" * 100_000 + LOG.replace(b"35=D", b"35=0")) * 20))
    with pytest.raises(UserError, match="unpacks to too much"):
        read(pack(FLOW + (b"\n" * 100_000 + ORDER) * 20))


@pytest.mark.usefixtures("small_allowance")
def test_records_that_are_passed_over_are_filler_too(read):
    with pytest.raises(UserError, match="unpacks to too much"):
        read(zstd.compress(dbn_bytes(["0 A B 1 1"]) + (b"\xff\x17" + bytes(1018)) * 10_000))
    with pytest.raises(UserError, match="unpacks to too much"):
        read(zstd.compress(LOBSTER + b"34201,6,-1,1,1,1\n" * 200_000))


@pytest.mark.usefixtures("small_allowance")
def test_orders_are_never_filler_however_well_they_pack(read):
    wide = b"," + b"x" * 4000 + b"\n"
    assert (
        read(zstd.compress(FLOW.replace(b"price", b"price,note") + ORDER.replace(b"\n", wide) * 3000)) == 3001
    )
    assert read(zstd.compress(LOBSTER.replace(b"\n", wide) * 3000)) == ["data"]
    rows = MBO.removeprefix(MBO_HEADER).replace(b"\n", wide) * 3000
    assert read(zstd.compress(MBO_HEADER.replace(b"\n", b",note\n") + rows)) == ["1"]
