"""Parquet and JSON read as the DBN that they were made from."""

import gzip
import sys
import zipfile

import pytest

from exchange.errors import UserError
from tests.support.definitions import transcoded
from tests.support.mbo import dbn_bytes, fields_of, read_records

databento = pytest.importorskip("databento")
pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword", "ignore:The default formatting")

ENCODED = dbn_bytes("""
    0 R N - 0 snapshot more
    0 A B 96.64 10 #9007199254740993 snapshot
    1.000000001 A A 96.645 5 #2
    2 A B -0.005 5 #3
    3 T B 96.645 2 more
    3 F A 96.645 2 #2 more
    3 C A 96.645 2 #2
""")


def store():
    return databento.DBNStore.from_bytes(ENCODED)


def read(path):
    return [fields_of(record) for record in read_records(path)]


def from_json(path):
    path.write_bytes(transcoded(ENCODED, "json"))
    return pd.read_json(path, lines=True, dtype=False)


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("day.parquet", store().to_df().to_parquet())


WRITERS = {
    "parquet": lambda path: store().to_parquet(path),
    "raw parquet": lambda path: store().to_parquet(path, price_type="fixed", pretty_ts=False),
    "decimal parquet": lambda path: store().to_df(price_type="decimal").to_parquet(path),
    "small types": lambda path: (
        store().to_df().astype({"price": "float32", "side": "category"}).to_parquet(path)
    ),
    "another zone": lambda path: store().to_df(tz="America/Chicago").to_parquet(path, row_group_size=2),
    "nested parquet": lambda path: from_json(path).to_parquet(path),
    "zipped parquet": zipped,
    "json": lambda path: store().to_json(path, mode="w"),
    "raw json": lambda path: path.write_bytes(gzip.compress(transcoded(ENCODED, "json", False))),
    "json with a mark": lambda path: path.write_text(
        transcoded(ENCODED, "json").decode(), "utf-16", newline="\r\n"
    ),
    "json again": lambda path: from_json(path).to_json(path, orient="records", lines=True),
    "a list": lambda path: store().to_df(pretty_ts=False).reset_index().to_json(path, orient="records"),
    "an indented list": lambda path: from_json(path).to_json(path, orient="records", indent=2),
}


@pytest.mark.parametrize("name", WRITERS)
def test_it_reads_as_dbn_does(tmp_path, name):
    (tmp_path / "dbn").write_bytes(ENCODED)
    WRITERS[name](tmp_path / "other")
    assert read(tmp_path / "other") == read(tmp_path / "dbn")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda df, path: df.to_parquet(path, index=False), "lacks ts_recv"),
        (lambda df, path: df.astype({"order_id": float}).to_parquet(path), "row 2: order_id .* lost digits"),
        (lambda df, path: df.assign(size=-1).to_parquet(path), "row 1: size is '-1'"),
        (lambda df, path: df[["price"]].to_parquet(path), "without the columns"),
        (lambda df, path: path.write_bytes(df.to_parquet()[:-9]), "cut short or damaged"),
        (lambda df, path: df.reset_index().to_json(path), "is not one of Databento's records"),
        (
            lambda df, path: df.reset_index().to_json(path, orient="split"),
            "is not one of Databento's records",
        ),
        (lambda df, path: df.reset_index().to_json(path, orient="records"), "lost its nanoseconds"),
        (lambda df, path: path.write_bytes(transcoded(ENCODED, "json")[:-9]), "last good line is 6"),
    ],
)
def test_a_fault_is_named(tmp_path, write, message):
    write(store().to_df(), tmp_path / "data")
    with pytest.raises(UserError, match=message):
        read(tmp_path / "data")


def test_a_bad_line_of_json_can_be_left_out(tmp_path):
    lines = transcoded(ENCODED, "json").splitlines()
    lines[2:4] = [b"", lines[2][:50], lines[3].replace(b'"size"', b'"lots"')]
    (tmp_path / "data").write_bytes(b"\n".join(lines))
    assert len(read_records(tmp_path / "data", complaints := [])) == 5
    assert complaints[0].startswith("line 4: is not JSON")
    assert complaints[1] == "line 5: lacks size, which the first record has."


def test_parquet_needs_its_extra(tmp_path, monkeypatch):
    store().to_parquet(tmp_path / "data")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(UserError, match=r"pip install 'pitsim\[parquet\]'"):
        read(tmp_path / "data")
