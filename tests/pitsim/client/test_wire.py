from fractions import Fraction

import pytest

from pitsim.client.wire import MOST_MESSAGE_BYTES, Framer, checksum, encode, price_text
from tests.support import fix


def wire(text):
    return fix.encode("FIX.4.4", fix.pairs(f"35=8|34=1|{text}"))


def read(data):
    framer, messages = Framer(), []
    for byte in data:
        framer.feed(bytes([byte]))
        while message := framer.take():
            messages.append(message)
    return messages


@pytest.mark.parametrize("byte", [b"\x00", b"\x7f", b"\xff"])
def test_the_checksum_at_every_length(byte):
    assert [checksum(byte * n) for n in range(600)] == [byte[0] * n % 256 for n in range(600)]


def test_encoding_agrees_with_simplefix():
    assert encode("FIX.4.4", [(35, "8"), (34, 1), (1, None), (58, "a=b")]) == wire("58=a=b")


def test_awkward_values_and_garbled_messages_split_at_every_byte():
    sound = [
        wire("58=a=1|58=second"),
        wire("354=5|355=a\x0158=|58=x"),
        encode("FIX.4.4", [(35, 8), (34, 1), (58, "é")]),
    ]
    garbled = [b"noise", wire("58=a").replace(b"=a", b"=b"), encode("FIX.4.4", [(35, 8), (34, 1), ("x", 1)])]
    messages = read(b"".join(bad + good for bad, good in zip(garbled, sound, strict=True)))
    assert [(each[58], each.get(355)) for each in messages] == [("a=1", None), ("x", "a\x0158="), ("é", None)]


def test_a_message_has_a_bound():
    framer = Framer()
    framer.feed(b"8=FIX.4.4\x019=99999999\x01" + b"x" * MOST_MESSAGE_BYTES)
    with pytest.raises(ConnectionError, match=f"over {MOST_MESSAGE_BYTES} bytes"):
        framer.take()


def test_a_price_may_be_of_any_type_that_prints_as_a_number():
    assert price_text(Fraction(97)) == "97"
