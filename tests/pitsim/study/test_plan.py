"""From what is asked for to the runs."""

import asyncio
import itertools
import json
import sys

import pytest
from typer.testing import CliRunner

import pitsim
from pitsim.cli import app
from pitsim.study.plan import _words


async def round_trip(client, a=0, b=0):
    await client.sync()
    return asyncio.get_running_loop().time()


@pytest.mark.parametrize(
    "options",
    [
        {"seeds": ",".join(f"{n}00000-{n}99999" for n in range(1, 600))},
        {"seeds": "1-999999999999"},
        {"seeds": range(10**30)},
        {"seeds": itertools.repeat(1)},
        {"latency_ms": itertools.repeat(1), "jitter_ms": []},
        {"params": {"a": range(10**30)}},
        {"params": {"a": range(1000), "b": range(1000)}},
        {"seeds": "1-1000", "latency_ms": range(101)},
    ],
    ids=range(8),
)
def test_a_study_that_is_too_large_is_refused(options):
    with pytest.raises(ValueError, match="from 1 to 100,000 runs"):
        pitsim.backtest(round_trip, venue="stir", **options)


def command_line(flags):
    words = ["backtest", f"{__file__}:round_trip", "--venue", "stir", "--jobs", "0", *flags.split()]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def test_repeated_latencies_are_compared_and_repeated_seeds_are_added(tmp_path):
    done = command_line(f"--latency-ms 1 --latency-ms 5 --seed 3 --seeds 7 --json --out {tmp_path}")
    results = json.loads(done.stdout)
    assert [(run["seed"], run["params"], run["result"]) for run in results["runs"]] == [
        (seed, {"--latency-ms": ms}, 4 * ms / 1000) for seed in (3, 7) for ms in (1, 5)
    ]
    assert [(each["value"], each["against"]) for each in results["summary"]["differences"]] == [(5, 1)]
    assert "warning" not in done.stderr


def test_a_kept_run_does_not_stand_for_another_latency(tmp_path):
    runs = [pitsim.backtest(round_trip, venue="stir", latency_ms=ms, out=tmp_path)["runs"] for ms in (1, 2)]
    assert [run["result"] for (run,) in runs] == [0.004, 0.008]


def test_any_other_repeated_value_is_warned_of():
    done = command_line("--duration 5 --duration=9 --json --json")
    assert json.loads(done.stdout)["about"]["duration_s"] == 9
    assert done.stderr == "warning: --duration is given 2 times, and only the last counts.\n"


@pytest.mark.parametrize(
    ("platform", "command", "words"),
    [
        (
            "win32",
            r'"C:\Program Files\a.exe" --in="x y" C:\O' + "'Neil #1",
            [r"C:\Program Files\a.exe", "--in=x y", r"C:\O'Neil", "#1"],
        ),
        ("linux", r"""'a b' "c d" e\ f #1""", ["a b", "c d", "e f", "#1"]),
    ],
)
def test_a_command_loses_its_quotes(monkeypatch, platform, command, words):
    monkeypatch.setattr(sys, "platform", platform)
    assert _words(command) == words
