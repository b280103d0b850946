import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.fix.wire.checksums import checksum
from tests.support.fix import VERSIONS
from tests.support.fuzzing import REQUESTS, check, check_application, seed_bodies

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


def test_every_seed_reaches_the_application():
    answers = check_application("FIXT.1.1", [body.decode() for body in seed_bodies()[-len(REQUESTS) :]])
    assert {each[35] for each in answers} >= {"8", "BZ", "r", "AQ", "AO", "h", "W", "f", "d"}
    assert [each for each in answers if each[35] in ("3", "j")] == []


@pytest.mark.parametrize("seed", range(10))
def test_requests_with_fields_changed_dropped_and_repeated(seed):
    rng, bodies = (
        random.Random(seed),
        [body.decode().split("\x01")[:-1] for body in seed_bodies()[-len(REQUESTS) :]],
    )
    everything = [field for body in bodies for field in body[5:]]
    values = [
        "0",
        "1",
        "2",
        "-1",
        "0.0",
        "1e9",
        "9" * 50,
        "00000000",
        "S",
        "FAR",
        "[N/A]",
        "\xb2",
        *(each.partition("=")[2] for each in everything),
    ]
    for _ in range(30):
        chosen = [list(each) for each in rng.choices(bodies, k=20)]
        for body in chosen:
            at = rng.randrange(5, len(body))
            changed = f"{body[at].partition('=')[0]}={rng.choice(values)}"
            body[at : at + 1] = rng.choice(
                [[body[at]], [changed], [changed], [], [body[at], rng.choice(everything)]]
            )
        assert check_application(rng.choice(VERSIONS), ["\x01".join([*body, ""]) for body in chosen])


def test_any_one_field_may_be_missing(version):
    bodies = [body.decode().split("\x01") for body in seed_bodies()[-len(REQUESTS) :]]
    for place, body in enumerate(bodies):
        for at in range(5, len(body) - 1):
            lines = [*bodies[:place], body[:at] + body[at + 1 :]]
            assert check_application(version, ["\x01".join(each) for each in lines])


@given(st.sampled_from([0x7F, 0xFF]), st.integers(0, 2000))
def test_the_checksum_is_right_at_every_length(byte, length):
    assert checksum(bytes([byte]) * length) == byte * length % 256
