import json

import pytest

from tests.support.mbo import write_dbn
from tests.support.server import run, write_venue

LINES = """
1 A A 100.25 10 #1
2 A A 100.25 30 #2
3 T B 100.25 8 #9 more
3 F A 100.25 2 #1 more
3 F A 100.25 6 #2 more
3 M A 100.25 8 #1 more
3 M A 100.25 24 #2
4 A B 99 5 #3 @2
5 T A 99 1 #8 @2 more
5 F B 99 1 #3 @2 more
5 M B 99 4 #3 @2
"""
NO_MISSES = {"iceberg": 0, "self_match": 0, "implied": 0, "not_in_file": 0, "unexplained": 0}


@pytest.fixture
def file(tmp_path):
    return write_dbn(tmp_path / "a.dbn.zst", LINES, {1: "X", 2: "[bold]Y"})


def test_json_has_the_policies_as_given(file):
    found = json.loads(run("audit", file, "-p", "Pro-Rata", "-p", "fifo", "--json").stdout)
    counts = {"events": 2, "contested": 1}
    assert found["policies"] == [
        {"policy": "Pro-Rata", **counts, "exact": 2, "misses": NO_MISSES, "first_misses": {}},
        {
            "policy": "fifo",
            **counts,
            "exact": 1,
            "misses": NO_MISSES | {"unexplained": 1},
            "first_misses": {"unexplained": 3},
        },
    ]
    assert {s: row["policies"][1]["exact"] for s, row in found["symbols"].items()} == {"X": 0, "[bold]Y": 1}


def test_a_search_prints_yaml_and_its_doubts(file):
    printed = run("audit", file).stdout
    assert "2 events, of which 1 contested" in printed
    assert "\nmatching: {algorithm: pro_rata}\n" in printed
    assert "too few contested events" in printed
    assert "\n[bold]Y " in printed


def test_a_venue_a_symbol_and_a_window(file, tmp_path):
    def events(*flags):
        return json.loads(run("audit", file, "--json", *flags).stdout)["best"]["events"]

    assert events("--venue", write_venue(tmp_path), "--symbol", "X") == 1
    assert events("--from", "14:00:04") == 1


@pytest.mark.parametrize("wanted", ["unexplained", "3"])
def test_one_miss_is_shown_with_its_working(wanted, file):
    printed = run("audit", file, "-p", "fifo", "--show", wanted).stdout
    assert "Record 3 at 2024-03-04T14:00:03.000000Z in X is a miss (unexplained) under fifo." in printed
    assert "At 100.25: 8 lots meet 40 under FIFO" in printed
    rows = [line.split() for line in printed.splitlines()]
    assert ["1", "10", "8", "8", "2"] in rows
    assert ["2", "30", "0", "6"] in rows


def test_an_event_in_json(file):
    (shown,) = json.loads(run("audit", file, "--show", "3", "--json").stdout)["shown"]
    (level,) = shown["levels"]
    assert (shown["miss"], level["orders"], level["real"]) == (None, ["1", "2"], [2, 6])
    assert level["working"]["fills"] == [2, 6]


@pytest.mark.parametrize(
    ("wanted", "status", "message"),
    [
        ("4", 1, "no event that filled resting orders begins at record 4. The nearest begins at 3."),
        ("icebreg", 2, "Did you mean 'iceberg'?"),
        ("self-match", 0, "fifo has no such miss to show"),
    ],
)
def test_nothing_to_show(wanted, status, message, file):
    done = run("audit", file, "-p", "fifo", "--show", wanted)
    assert done.returncode == status
    assert message in done.stderr
