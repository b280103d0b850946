import random
from fractions import Fraction

import pytest

from pitsim.client.scanner import MAX_FIELDS_KEPT, ClientScanner
from pitsim.client.wire import MAX_MESSAGE_BYTES, ClientFramer, checksum, encode, price_text
from tests.support import fix


def wire(text):
    return fix.encode("FIX.4.4", fix.pairs(f"35=8|34=1|{text}"))


def read(data, is_scanning=False, step=1):
    framer, messages = ClientFramer(is_scanning), []
    for at in range(0, len(data), step):
        framer.feed(data[at : at + step])
        while message := framer.take():
            messages.append(message)
    return messages


@pytest.mark.parametrize("byte", [b"\x00", b"\x7f", b"\xff"])
def test_the_checksum_at_every_length(byte):
    assert [checksum(byte * n) for n in range(600)] == [byte[0] * n % 256 for n in range(600)]


def test_encoding_agrees_with_simplefix():
    assert encode("FIX.4.4", [(35, "8"), (34, 1), (1, None), (58, "a=b")]) == wire("58=a=b")


@pytest.mark.parametrize("is_scanning", [False, True])
def test_awkward_values_and_garbled_messages_split_at_every_byte(is_scanning):
    sound = [
        wire("58=a=1|58=second"),
        wire("354=5|355=a\x0158=|58=x"),
        encode("FIX.4.4", [(35, 8), (34, 1), (58, "é")]),
    ]
    garbled = [b"noise", wire("58=a").replace(b"=a", b"=b"), encode("FIX.4.4", [(35, 8), (34, 1), ("x", 1)])]
    messages = read(b"".join(bad + good for bad, good in zip(garbled, sound, strict=True)), is_scanning)
    assert [(each[58], each.get(355)) for each in messages] == [("a=1", None), ("x", "a\x0158="), ("é", None)]


@pytest.mark.parametrize("seed", range(5))
def test_scanning_reads_what_splitting_does(seed):
    rng, tags, wires = random.Random(seed), [8, 9, 34, 35, 55, 58, 270, 354, 355, 99999], []
    for number in range(600):
        values = ["1", "1", "1", "22", "a=b", "é", "x" * 200]
        fields = [(rng.choice(tags[4:]), rng.choice(values)) for _ in range(rng.choice([0, 2, 2, 40]))]
        data = bytearray(encode("FIX.4.4", [(35, rng.choice("8X")), (34, number), *fields]))
        if rng.random() < 0.2:
            data[rng.randrange(len(data))] = rng.choice(b"\x00\x01=0a")
        wires.append(data)
    stream, step = b"".join(wires), rng.choice([7, 1000, 10**6])
    scanned, split = (
        [(each.values, [each.get(tag) for tag in tags]) for each in read(stream, way, step)]
        for way in (True, False)
    )
    assert scanned == split
    assert len(split) > 300


def test_a_scanner_reads_a_plain_message_itself_however_many_shapes_have_come():
    scanner = ClientScanner()
    for tag in range(1000, 1000 + MAX_FIELDS_KEPT // 20):
        data = wire("|".join(f"{tag}={value}" for value in range(30)))
        assert (scanner.read(data, data.decode(), 0)[tag], scanner.end) == ("0", len(data))


def test_a_message_has_a_bound():
    framer = ClientFramer()
    framer.feed(b"8=FIX.4.4\x019=99999999\x01" + b"x" * MAX_MESSAGE_BYTES)
    with pytest.raises(ConnectionError, match=f"over {MAX_MESSAGE_BYTES} bytes"):
        framer.take()


def test_a_price_may_be_of_any_type_that_prints_as_a_number():
    assert price_text(Fraction(97)) == "97"
