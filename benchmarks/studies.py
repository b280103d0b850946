"""What more jobs gain, and what a run costs on this machine's cores and on a Dask cluster.

usage: studies.py [jobs] [local] [cluster] [--runs N]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from pitsim.children import Children

PITSIM = [sys.executable, "-P", "-m", "pitsim", "backtest", "--json"]
JOIN = f"{Path(__file__).parents[1]}/examples/join.py:join"
ROUNDS = 3
TINY = 'async def tiny(client):\n    await client.buy("X", 1, 100)\n'
VENUE = {"contracts": [{"symbol": "X", "tick_size": 1, "reference_price": 100, "matching": "fifo"}]}
FLOW = "seconds,symbol,side,quantity,price\n0,X,sell,5,100\n0,X,buy,5,99\n1,X,buy,1,98\n"


def jobs(_):
    def seconds(count):
        began = time.perf_counter()
        flags = f"--venue stir-live --duration 900 --seeds 1-8 --jobs {count}"
        subprocess.run([*PITSIM, JOIN, *flags.split()], stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - began

    pairs = [(seconds(1), seconds(2)) for _ in range(ROUNDS)]
    ratios = sorted(one / two for one, two in pairs)
    return (
        f"two jobs are {statistics.median(ratios):.2f} times as fast as one ({ratios[0]:.2f} to {ratios[-1]:.2f}), "
        f"which takes {statistics.median(one for one, _ in pairs):.1f} s"
    )


def tiny_study(runs, flags, watched=()):
    """The seconds, and for the study's own process and each that is watched, its CPU seconds and MB over time."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "out.json").open("w+") as out:
        for name, text in {"tiny.py": TINY, "venue.yaml": json.dumps(VENUE), "flow.csv": FLOW}.items():
            Path(folder, name).write_text(text)
        words = f"tiny.py:tiny --venue venue.yaml --flow flow.csv --seeds 1-{runs} {flags}".split()
        began, study = time.perf_counter(), psutil.Popen([*PITSIM, *words], cwd=folder, stdout=out)
        samples = {process: [] for process in (study, *watched)}
        while study.status() != psutil.STATUS_ZOMBIE:
            for process, taken in samples.items():
                taken.append((sum(process.cpu_times()[:2]), process.memory_info().rss >> 20))
            time.sleep(0.2)
        assert study.wait() == 0
        out.seek(0)
        assert sum(run["bought"] for run in json.load(out)["runs"]) == runs
    return time.perf_counter() - began, list(samples.values())


def cost(samples, runs):
    half, whole = (max(mb for _, mb in part) for part in (samples[: len(samples) // 2], samples))
    return f"{(samples[-1][0] - samples[0][0]) / runs * 1e3:.2f} ms a run and {whole} MB ({half} by half way)"


def local(runs):
    took_s, (study,) = tiny_study(runs, "--jobs 2")
    return f"{runs:,} tiny runs in {took_s:.0f} s; the study's process takes {cost(study, runs)}"


def cluster(runs):
    with ExitStack() as stack:
        folder, children = stack.enter_context(tempfile.TemporaryDirectory()), Children()
        stack.callback(children.stop)
        where = Path(folder, "scheduler.json")
        flags = f"--scheduler-file {where} --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        started = [
            children.start(
                [sys.executable, "-P", "-m", "dask", *words.split(), *flags.split()],
                stderr=subprocess.DEVNULL,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": folder},
            )
            for words in ("scheduler --port 0", *["worker --nthreads 1 --no-nanny"] * 2)
        ]
        while not (where.exists() and where.read_text().endswith("}")):
            time.sleep(0.1)
        address = json.loads(where.read_text())["address"]
        watched = [psutil.Process(child.pid) for child in started[:2]]
        took_s, (study, scheduler, worker) = tiny_study(runs, f"--scheduler {address}", watched)
    return (
        f"{runs:,} tiny runs in {took_s:.0f} s; the scheduler takes {cost(scheduler, runs)}, "
        f"the study's process {cost(study, runs)}, and each of two workers {cost(worker, runs / 2)}"
    )


def main():
    benchmarks = {each.__name__: each for each in (jobs, local, cluster)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(benchmarks))
    parser.add_argument("--runs", type=int, default=10_000)
    given = parser.parse_args()
    for name in given.names:
        print(f"{name:<10}{benchmarks[name](given.runs)}", flush=True)


if __name__ == "__main__":
    main()
