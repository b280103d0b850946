import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.fix.codec import checksum
from tests.support.fuzzing import check, seed_bodies

PIECES = [
    b"\x01",
    b"=",
    b"-",
    b"0",
    b"9" * 30,
    b"\xb2",
    b"\x0134=",
    b"\x01354=9\x01",
    b"\n!8=FIX.4.4\x019=",
    b"\x0110=",
    b"",
]


@pytest.mark.parametrize("seed", range(10))
def test_mutated_conversations(seed):
    rng, bodies = random.Random(seed), seed_bodies()
    for _ in range(150):
        data = bytearray(b"\n".join(rng.choices(bodies, k=rng.randint(1, 5))))
        for _ in range(rng.randint(0, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice([0, 1, 1, 6])] = rng.choice([*PIECES, rng.randbytes(1)])
        check(rng.randbytes(1) + bytes(data))


@given(st.sampled_from([0x7F, 0xFF]), st.integers(0, 2000))
def test_the_checksum_is_right_at_every_length(byte, length):
    assert checksum(bytes([byte]) * length) == byte * length % 256
