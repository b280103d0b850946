import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.fix.wire.checksums import checksum
from tests.support.fix import VERSIONS
from tests.support.fuzzing import REQUESTS, check, converse, seed_bodies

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
ANSWERS = {
    # For each type of request: the tag that names it, and the types that answer it by repeating that tag.
    "D": (11, {"8"}),
    "AB": (11, {"8"}),
    "F": (11, {"8", "9"}),
    "G": (11, {"8", "9"}),
    "AC": (11, {"8", "9"}),
    "CA": (11, {"BZ"}),
    "q": (11, {"r"}),
    "AF": (584, {"8"}),
    "AD": (568, {"AQ"}),
    "AN": (710, {"AO"}),
    "g": (335, {"h"}),
    "V": (262, {"W", "Y"}),
    "e": (324, {"f"}),
    "c": (320, {"d"}),
}


def requests():
    """Each as a list of its fields, of which the first five are its header."""
    return [body.decode().split("\x01")[:-1] for body in seed_bodies()[-len(REQUESTS) :]]


def check_each_is_answered(version, bodies):
    """Sends them one by one. Each must get a reject with its number, or an answer with its ID."""
    batches = converse(version, [["\x01".join([*body, ""])] for body in bodies])
    for number, (body, answers) in enumerate(zip(bodies, batches, strict=True), start=2):
        tag, types = ANSWERS[body[0].removeprefix("35=")]
        is_rejected = any(each[35] in ("3", "j") and each[45] == str(number) for each in answers)
        is_answered = any(each[35] in types and f"{tag}={each.get(tag)}" in body for each in answers)
        assert is_rejected or is_answered, (version, body, answers)
    return [answer for answers in batches for answer in answers]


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
    answers = check_each_is_answered("FIXT.1.1", requests())
    assert {each[35] for each in answers} >= {"8", "BZ", "r", "AQ", "AO", "h", "W", "f", "d"}
    assert [each for each in answers if each[35] in ("3", "j")] == []


@pytest.mark.parametrize("seed", range(10))
def test_requests_with_fields_changed_dropped_and_repeated(seed):
    rng, bodies = random.Random(seed), requests()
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
        check_each_is_answered(rng.choice(VERSIONS), chosen)


def test_any_one_field_may_be_missing(version):
    bodies = requests()
    for place, body in enumerate(bodies):
        for at in range(5, len(body)):
            check_each_is_answered(version, [*bodies[:place], body[:at] + body[at + 1 :]])


@given(st.sampled_from([0x7F, 0xFF]), st.integers(0, 2000))
def test_the_checksum_is_right_at_every_length(byte, length):
    assert checksum(bytes([byte]) * length) == byte * length % 256
