import random

import pytest

from gateway.fix.wire.codec import Framer, frame
from gateway.fix.wire.message import Message
from gateway.fix.wire.templates.matcher import Matcher
from gateway.fix.wire.templates.scanner import MAX_FIELD_LENGTH, MESSAGES_BETWEEN_GROUPINGS, Scanner
from gateway.fix.wire.validation import validate
from tests.support.fuzzing import seed_bodies, templates

VALUES = ["", "0", "7", "Z", "007", "-1", "1.5", "9" * 18, "9" * 19, "\xb2", "a=b", "20270101-25:00:00"]


@pytest.fixture(params=[Matcher, Scanner])
def readers(request, version):
    return [request.param(template, 512) for template in templates(version)]


def by_template(readers, wire, before=b"", after=b""):
    data = before + wire + after
    found = (reader.read(data, data.decode("latin-1"), len(before)) for reader in readers)
    return next(((each.shape.tags, each.values, each.wire) for each in found if each), None)


def by_the_general_path(wire):
    framer = Framer(512)
    framer.feed(wire)
    found = framer.take()
    is_valid = isinstance(found, Message) and not validate(found, False)
    return (found.shape.tags, found.values, found.wire) if is_valid else None


def bodies_with_a_template(readers, version):
    return [body.decode() for body in seed_bodies() if by_template(readers, frame(version, body.decode()))]


def test_a_changed_value_is_taken_only_if_it_is_valid_whatever_came_before(readers, version):
    rng, bodies, verdicts = random.Random(1), bodies_with_a_template(readers, version), []
    for _ in range(1500):
        fields = rng.choice(bodies).split("\x01")
        at = rng.randrange(1, len(fields) - 1)
        tag, _, value = fields[at].partition("=")
        fields[at] = f"{tag}={rng.choice([*VALUES, value + '1', value[:-1]])}"
        wire = frame(version, "\x01".join(fields))
        found, expected = by_template(readers, wire, b"8=F", wire), by_the_general_path(wire)
        assert found == expected or (found is None and tag in ("78", "146", "267", "453", "555", "580"))
        verdicts.append(found is None)
    assert 300 < sum(verdicts) < 1200


def test_a_stream_is_read_alike_while_the_fields_that_change_come_and_go(readers, version):
    rng, taken = random.Random(2), 0
    fields = next(each for each in bodies_with_a_template(readers, version) if "35=D" in each).split("\x01")
    for _ in range(6):
        restless = rng.sample(range(1, len(fields) - 1), 3)
        for _ in range(MESSAGES_BETWEEN_GROUPINGS):
            sent = list(fields)
            for at in [*restless, rng.randrange(1, len(fields) - 1)][rng.randrange(4) :]:
                tag, _, value = fields[at].partition("=")
                sent[at] = f"{tag}={rng.choice([value, value[::-1], value[:-1] + rng.choice('123')])}"
            wire = frame(version, "\x01".join(sent))
            expected = by_the_general_path(wire)
            assert by_template(readers, wire) == expected
            if expected:
                fields, taken = sent, taken + 1
    assert 2 * MESSAGES_BETWEEN_GROUPINGS < taken < 6 * MESSAGES_BETWEEN_GROUPINGS


def test_no_message_is_taken_with_a_byte_changed_or_its_end_missing(readers, version):
    wire = frame(version, bodies_with_a_template(readers, version)[0])
    for at in range(len(wire)):
        assert by_template(readers, wire)
        assert not by_template(readers, wire[:at])
        assert not by_template(readers, wire[:at] + bytes([wire[at] ^ 1]) + wire[at + 1 :], after=wire)


def test_a_body_length_may_have_leading_zeros(readers, version):
    body = bodies_with_a_template(readers, version)[0]
    start = f"8={version}\x019={len(body):06}\x01{body}".encode()
    wire = start + b"10=%03d\x01" % (sum(start) % 256)
    assert by_template(readers, wire) == by_the_general_path(wire) is not None


def test_a_scanner_leaves_a_long_message_or_field_to_the_general_path(version):
    body = next(each.decode() for each in seed_bodies() if each.startswith(b"35=1\x01"))

    def is_read(most_bytes, more):
        scanners = [Scanner(template, most_bytes) for template in templates(version)]
        return bool(by_template(scanners, frame(version, body.replace("112=x", "112=x" + "x" * more))))

    room = MAX_FIELD_LENGTH - len("112=x|")
    assert [is_read(len(body) + 5, more) for more in (5, 6)] == [True, False]
    assert [is_read(1 << 16, more) for more in (room, room + 1)] == [True, False]
