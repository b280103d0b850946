from decimal import Decimal

import pytest

from exchange.errors import UserError
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.cme_symbols import legs_of
from exchange.replay.recorded.definitions import DefinedLeg, Definition
from exchange.replay.recorded.formats.definition_files import definitions_in, is_definitions
from tests.support.definitions import defined, defined_legs, definition_bytes, transcoded
from tests.support.mbo import START_NS, billionths, dbn_bytes

FLY = [(1, "SR3U7", 1), (2, "SR3Z7", -2), (3, "SR3H8", 1)]


def read(tmp_path, encoded):
    (path := tmp_path / "definitions").write_bytes(encoded)
    assert is_definitions(InputFile(path))
    return list(definitions_in(InputFile(path)))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_version_gives_a_future_and_the_legs_of_a_symbol(tmp_path, version):
    records = [
        defined(1, "SR3U7", version=version, expiration=START_NS),
        defined(9, "SR3U7-SR3Z7", version=version, kind="S", secsubtype="SP"),
    ]
    future, spread = read(tmp_path, definition_bytes(records, version))
    assert future == Definition(
        "SR3U7",
        "1",
        "SR3",
        "future",
        Decimal("0.005"),
        Decimal(2500),
        "USD",
        START_NS,
        algorithm="A",
        time_ns=START_NS,
    )
    assert spread.legs == (DefinedLeg("", "SR3U7", 1), DefinedLeg("", "SR3Z7", -1))


@pytest.mark.parametrize("encoding", ["csv", "json"])
@pytest.mark.parametrize("is_pretty", [False, True])
def test_text_reads_as_dbn_does(tmp_path, encoding, is_pretty):
    encoded = definition_bytes([defined(1, "SR3U7", expiration=START_NS), *defined_legs(9, "FLY", FLY)])
    expected = read(tmp_path, encoded)
    assert [(leg.security_id, leg.ratio) for leg in expected[1].legs] == [("1", 1), ("2", -2), ("3", 1)]
    assert read(tmp_path, transcoded(encoded, encoding, is_pretty, False)) == expected


@pytest.mark.parametrize(
    ("tick", "factor", "amount", "size", "point_value"),
    [
        ("0.25", "0.01", "0.125", "50", 50),
        ("0.25", "0.01", "12.5", "50", 50),
        ("0.25", "1", "12.5", "5000", 50),
        ("0.015625", "1", "15.625", "100000", 1000),
        ("0.01", "0.01", "0.06", "60000", 600),
        ("0.005", "0.01", "0.125", "1000000", 2500),
        ("0.1", "0.1", "", "100", 100),
        ("0.1", "0.1", "", "", None),
    ],
)
def test_point_value(tmp_path, tick, factor, amount, size, point_value):
    record = defined(1, "XH7", tick, amount=amount, size=size, display_factor=billionths(factor))
    assert read(tmp_path, definition_bytes([record]))[0].point_value == point_value


def test_faults_are_named(tmp_path):
    encoded = definition_bytes(defined_legs(9, "FLY", FLY))
    with pytest.raises(UserError, match=r"cut short.*last good record is 2"):
        read(tmp_path, encoded[:-9])
    with pytest.raises(UserError, match="after record 2: instrument 9 lacks a record for a leg"):
        read(tmp_path, encoded[:-520])


def test_orders_are_not_definitions(tmp_path):
    (path := tmp_path / "orders").write_bytes(dbn_bytes("1 A B 100 1 #1"))
    assert not is_definitions(InputFile(path))


@pytest.mark.parametrize(
    ("symbol", "legs"),
    [
        ("ESH4-ESM4", [("ESH4", -1), ("ESM4", 1)]),
        ("SR3:BF Z6-H7-M7", [("SR3Z6", 1), ("SR3H7", -2), ("SR3M7", 1)]),
        ("SR3:CF M6U6Z6H7", [("SR3M6", 1), ("SR3U6", -1), ("SR3Z6", -1), ("SR3H7", 1)]),
        ("SR3:AB 01Y U9", [("SR3U9", 1), ("SR3Z9", 1), ("SR3H0", 1), ("SR3M0", 1)]),
        ("SR3:SB PK Z7-Z8", []),
    ],
)
def test_legs_of_a_symbol(symbol, legs):
    assert legs_of(symbol) == legs


def test_a_fine_tick_and_a_large_size_survive_a_spreadsheet(tmp_path):
    encoded = definition_bytes([defined(1, "KRWH7", "0.0000005", amount="", size="125000000")])
    text = transcoded(encoded, "csv", map_symbols=False).replace(b"0.000000500", b"5E-07")
    assert b"5E-07" in text
    assert read(tmp_path, text) == read(tmp_path, encoded)
