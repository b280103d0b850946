"""What keeping a run costs, and how soon `pitsim inspect` opens it and any of its moments. Times are CPU seconds.

usage: inspection.py [--rounds N] [FILE:FUNCTION and flags of pitsim backtest]
"""

import argparse
import gc
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gateway.process.gc_tuning import ALLOCATIONS_BETWEEN_COLLECTIONS
from pitsim.inspection.kept_study import KeptStudy
from pitsim.inspection.played_run import PlayedRun

USUAL = [f"{Path(__file__).parents[1]}/examples/quoter.py:quote", "--latency-ms", "5"]
SAMPLES = 20


def backtests_s(flags, folder):
    """Time a backtest without --out and one with it. They share one core, so the machine's swings are alike in both."""
    command = [sys.executable, "-P", "-m", "pitsim", "backtest", "--jobs", "0", *flags]
    children = [
        subprocess.Popen(command + more, stdout=subprocess.DEVNULL) for more in ([], ["--out", folder])
    ]
    seconds = []
    for child in children:
        _, status, used = os.wait4(child.pid, 0)
        child.returncode = status
        assert not status, "the backtest failed"
        seconds.append(used.ru_utime + used.ru_stime)
    return seconds


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def report_moments(played):
    contract, chance = played.contract(None), random.Random(1)
    seconds = {
        "any moment": [],
        "a step back": [],
        "a step forward": [],
        "a step by book": [],
        "an explanation": [],
    }

    def step(event, way, by):
        return played.moment(played.stepped(event, way, by, contract.symbol), contract)

    for event in chance.choices(range(1, played.overview["events"]), k=SAMPLES):
        seconds["any moment"].append(timed(played.moment, event, contract)[1])
        seconds["a step back"].append(timed(step, event, -1, "event")[1])
        seconds["a step forward"].append(timed(step, event - 1, 1, "event")[1])
        seconds["a step by book"].append(timed(step, event, -1, "book")[1])
        if played.fills:
            seconds["an explanation"].append(
                timed(played.explanation, chance.choice(played.fills)["fill_id"])[1]
            )
    for name, each in seconds.items():
        if each:
            print(f"{name} takes {statistics.median(each) * 1000:.0f} ms, and {max(each) * 1000:.0f} at most")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    options, flags = parser.parse_known_args()
    flags = flags or USUAL
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)  # The command serves in this way.
    with tempfile.TemporaryDirectory() as home:
        folders = [Path(home, str(number)) for number in range(options.rounds)]
        pairs = [backtests_s(flags, folder) for folder in folders]
        costs = ", ".join(f"{kept / plain - 1:.1%}" for plain, kept in pairs)
        print(
            f"the backtest takes {statistics.median(plain for plain, _ in pairs):.1f} s, and --out adds {costs}"
        )
        played, seconds = timed(PlayedRun, KeptStudy(folders[0]).run(0))
        print(f"the first load takes {seconds:.1f} s, for {played.overview['events']:,} events")
        report_moments(played)
        played.close()


if __name__ == "__main__":
    main()
