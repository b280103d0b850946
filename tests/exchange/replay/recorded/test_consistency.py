"""Files whose rows have been sorted, filtered or repeated, and genuine ones that only look so."""

import random

import pytest

from exchange.config.policies import parse_policy
from exchange.errors import UserError
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.notes import doubts_on, notes_on
from tests.support.mbo import write_dbn
from tests.support.recorded import Replayed
from tests.support.reference_replay import ReferenceReplay


@pytest.fixture(scope="module")
def feed():
    real = ReferenceReplay(3, parse_policy("fifo"), parse_policy("fifo"))
    for _ in range(2500):
        real.real_event()
    return ["0 A B 1 1 #999999 snapshot", *[line for line in real.lines if "snapshot" not in line]]


@pytest.fixture
def opened(tmp_path):
    def opened(*files, publisher=1, **options):
        paths = [
            write_dbn(tmp_path / f"{n}.dbn", [f"{line} publisher={publisher}" for line in lines])
            for n, lines in enumerate(files)
        ]
        return Replayed(paths, **options).recording

    return opened


def without(letters):
    return lambda lines: [line for line in lines if line.split()[1] not in letters]


def scrambled(lines):
    rng = random.Random(1)
    return sorted(lines, key=lambda line: (int(line.split()[0]), rng.random()))


@pytest.mark.parametrize("publisher", [1, 0])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (scrambled, "a fill has no trade before it"),
        (without("T"), "the T rows removed"),
        (without("F"), "the F rows removed"),
        (without("CM"), "rows have been removed"),
        (without("A"), "none is added"),
        (lambda lines: sorted(lines, key=lambda line: line.split()[1]), "received before an earlier row"),
        (lambda lines: lines[:300] + lines[200:], "files that overlap"),
        (lambda lines: [line for line in lines for _ in range(2)], "rows have been repeated"),
    ],
)
def test_a_changed_file_is_refused_with_the_cause_and_the_cure(opened, feed, change, cause, publisher):
    with pytest.raises(UserError, match=rf"0\.dbn: record [\d,]+: .*{cause}.*Give the rows as they were"):
        opened(change(feed), publisher=publisher)


def test_a_missing_stretch_is_noticed(opened, feed):
    with pytest.raises(UserError, match="despite a snapshot"):
        opened([line for n, line in enumerate(feed) if n % 300 > 30 or line.split()[1] != "A" or not n])


def test_fills_without_their_effects_are_noticed(opened, feed):
    with pytest.raises(UserError, match="a fill never changes its order"):
        opened(without("M")(feed))


def test_a_file_may_be_cut_anywhere(opened, feed):
    for cut in range(200, 240):
        assert opened(feed[cut:400]).doubts == opened(feed[:cut], feed[cut:400]).doubts == []


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([["1.2 A B 100 5 #1 event=1", "1.1 A B 100 5 #2 event=1.05"]], "received before"),
        ([["1 A B 100 5 #1", "60 A B 100 5 #2", "2 A B 100 5 #3 @2"]], "received before"),
        ([["1 A B 100 5 #1 snapshot more", "1 R N - 0 snapshot more"]], "clear comes after its orders"),
        ([["1 A B 100 5 #1", "2 C B 100 1 #1", "2.1 C B 100 2 #1"], ["2 C B 100 1 #1"]], "repeated"),
    ],
)
def test_one_row_can_be_proof(opened, files, cause):
    with pytest.raises(UserError, match=cause):
        opened(*files)


@pytest.mark.parametrize(
    "lines",
    [
        ["1.2 A B 100 5 #1 event=1.1", "1.3 A B 100 5 #2 event=1"],
        ["1.2 A B 100 5 #1", "1.1 A B 100 5 #2"],
        ["9 A B 100 5 #1", "1 A B 100 5 #2 flags=8 event=10"],
        ["1 A B 100 5 #1 snapshot", "2 C B 100 5 #7"],
        ["1 A B 100 5 #1", *[f"{second} T A 101 5 #9" for second in range(2, 40)]],
    ],
)
def test_the_oddities_of_a_genuine_feed_pass(opened, lines):
    assert opened(lines).doubts == []


def test_a_changed_file_may_be_played_with_a_warning(opened, feed):
    (note,) = doubts_on(opened(without("F")(feed), skip_invalid=True))
    assert "the F rows removed" in note


def test_a_file_with_no_trades_says_so(opened, feed):
    (note,) = notes_on(opened(without("TF")(feed)), True, 0)
    assert "no trades" in note


@pytest.mark.parametrize(
    ("first", "start", "is_noted"),
    [("A B 99 1 #3", None, True), ("A B 99 1 #3", "14:01", False), ("R N - 0", None, False)],
)
def test_a_book_that_starts_with_no_snapshot_is_noted(opened, first, start, is_noted):
    lines = [f"1 {first}", "2 A B 100 5 #1", "30 A B 100 5 #1 snapshot", "90 C B 100 5 #1"]
    notes = doubts_on(opened(lines, choice=Choice(start=start)))
    assert ["no snapshot of ES" in note for note in notes] == [True] * is_noted
