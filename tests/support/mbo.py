"""Databento MBO files from short lines, and the records that a reader makes of a file.

A line is "1.5 A B 100.25 10 #7": seconds after START_NS, action, side, price ("-" for none), size and order
ID. These words may follow: `@2` for another instrument than 1, `more` for no LAST flag, `snapshot`,
`flags=N` for further flags, `publisher=N`, and `event=S` for a ts_event that differs from ts_recv.
"""

from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import pytest

from exchange.errors import UserError
from exchange.replay.entries import SkippedRecords
from exchange.replay.readers.input_file import InputFile, zstd
from exchange.replay.recorded.formats.recognition import format_of

dbn = pytest.importorskip("databento_dbn")

START_NS = 1_709_560_800 * 10**9
"""2024-03-04 14:00 UTC."""


def billionths(text):
    return int(Decimal(text).scaleb(9))


def mbo_bytes(line):
    seconds, action, side, price, size, *words = line.split()
    order_id, instrument, flags = 0, 1, dbn.F_LAST
    settings = {"flags": "0", "publisher": "1", "event": seconds}
    for word in words:
        name, _, value = word.partition("=")
        if word[0] == "#":
            order_id = int(word[1:])
        elif word[0] == "@":
            instrument = int(word[1:])
        elif word == "more":
            flags &= ~dbn.F_LAST
        elif word == "snapshot":
            flags |= dbn.F_SNAPSHOT
        else:
            assert name in settings, word
            settings[name] = value
    event = settings["event"]
    message = dbn.MBOMsg(
        publisher_id=int(settings["publisher"]),
        instrument_id=instrument,
        ts_event=dbn.UNDEF_TIMESTAMP if event == "-" else START_NS + billionths(event),
        order_id=order_id,
        price=dbn.UNDEF_PRICE if price == "-" else billionths(price),
        size=int(size),
        action=dbn.Action.NONE,
        side=dbn.Side.NONE,
        ts_recv=START_NS + billionths(seconds),
        flags=flags | int(settings["flags"]),
    )
    encoded = bytes(message)
    return encoded[:38] + (action + side).encode("latin-1") + encoded[40:]


def mapping(asked, *spans):
    """A span is what it maps to, its first date, and the date after its last."""
    intervals = [SimpleNamespace(symbol=str(to), start_date=start, end_date=end) for to, start, end in spans]
    return SimpleNamespace(raw_symbol=asked, intervals=intervals)


def dbn_bytes(lines, symbols=None, **metadata):
    """A line may also be any record of the library's, or bytes. `metadata` overrides the Metadata's fields."""
    symbols = {1: "ES"} if symbols is None else symbols
    fields = {
        "dataset": "GLBX.MDP3",
        "start": START_NS,
        "stype_in": dbn.SType.RAW_SYMBOL,
        "stype_out": dbn.SType.INSTRUMENT_ID,
        "schema": dbn.Schema.MBO,
        "symbols": list(symbols.values()),
        "mappings": [
            mapping(symbol, (instrument, date(2024, 3, 1), date(2024, 4, 1)))
            for instrument, symbol in symbols.items()
        ],
    }
    lines = [line for line in lines.splitlines() if line.strip()] if isinstance(lines, str) else lines
    records = [mbo_bytes(line) if isinstance(line, str) else bytes(line) for line in lines]
    if metadata.get("ts_out"):
        records = [bytes([each[0] + 2]) + each[1:] + START_NS.to_bytes(8, "little") for each in records]
    return bytes(dbn.Metadata(**fields | metadata)) + b"".join(records)


def write_dbn(path, lines, symbols=None, **metadata):
    """`symbols` is {1: "ES"} unless given. A name that ends in .zst is compressed."""
    encoded = dbn_bytes(lines, symbols, **metadata)
    path.write_bytes(zstd.compress(encoded) if path.suffix == ".zst" else encoded)
    return path


def read_records(path, complaints=None, skipped=None):
    """Given a list, it skips what can be skipped and adds each complaint to that."""

    def complain(where, problem, can_skip):
        if complaints is None or not can_skip:
            raise UserError(f"{where}: {problem}")
        complaints.append(f"{where}: {problem}")

    file = InputFile(path)
    batches = format_of(file).read(file, complain, skipped or SkippedRecords(), lambda _: None)
    return [record for batch in batches for record in batch]


def fields_of(record):
    """All but its number."""
    return (
        record.time_ns,
        record.symbol,
        record.action,
        record.side,
        record.price,
        record.size,
        record.order_id,
        record.flags,
    )


def level_record(line, depth):
    """The line "2 T A 100 5 | 100:10:2 | 101:7:1" is a time, any trade, and the bids and offers as price:lots:orders."""
    head, *sides = [part.split() for part in line.split("|")]
    levels = [[[int(each) for each in level.split(":")] for level in side] for side in sides]
    bids, offers = [
        [(p * 10**9, *rest) for p, *rest in side] + [(dbn.UNDEF_PRICE, 0, 0)] * depth for side in levels
    ]
    pairs = [dbn.BidAskPair(*sum(zip(bids[n], offers[n], strict=True), ())) for n in range(depth)]
    action, side, price, size = head[1:] or ("M", "N", "0", "0")
    return (dbn.MBP10Msg if depth > 1 else dbn.MBP1Msg)(
        publisher_id=1,
        instrument_id=1,
        ts_event=START_NS + billionths(head[0]),
        ts_recv=START_NS + billionths(head[0]),
        price=billionths(price),
        size=int(size),
        action=dbn.Action(action),
        side=dbn.Side(side),
        depth=0,
        flags=0 if head[1:] else dbn.F_LAST | dbn.F_TOB,
        levels=pairs if depth > 1 else pairs[0],
    )
