"""Writes seldom_run.txt afresh: the compiled functions that no benchmark spends any time in.

It needs Linux, perf and `make dev`, and takes about ten minutes. Run it with the Python of .venv.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from units import SELDOM_RUN

ROOT = Path(__file__).resolve().parents[2]
BENCHMARKS = ("throughput", "sessions", "subscribers", "levels", "strip", "million", "heavy")
WORKLOADS = (
    *[f"{ROOT}/benchmarks/bench.py {name}" for name in BENCHMARKS],
    f"{ROOT}/benchmarks/deep.py --rows 50000 --depth 5000 --sizes random --policy time_pro_rata:2 pro_rata",
    f"{ROOT}/benchmarks/large_answers.py 50000",
    f"-m pitsim backtest {ROOT}/examples/join.py:join --duration 7200",
    f"-m pitsim backtest {ROOT}/examples/quoter.py:quote --venue euribor --duration 7200",
    "-m pitsim compare sofr --duration 3600 -p fifo -p pro_rata,priority.collar=50,priority.cap=500",
    "-m pitsim simulate --duration 7200 --mbo market.dbn",
    "-m pitsim simulate --duration 7200 --mbo market.csv",
    f"-m pitsim backtest {ROOT}/examples/join.py:join --flow market.dbn",
    f"-m pitsim backtest {ROOT}/examples/join.py:join --flow market.dbn --symbol EURIBOR-H27",
    f"-m pitsim backtest {ROOT}/examples/quoter.py:quote --flow market.dbn --symbol EURIBOR-H27",
    "-m pitsim simulate --flow market.csv",
    "-m pitsim audit market.dbn",
)
LEFT_OUT = re.compile(r"^(amendments|auction|lobster|trade_records)___|[Rr]eplace|__top_level__")
"""What can be busy, though not in these workloads; and what is never optimised anyway."""

LEAST_SHARE = 1 / 10_000
LEAST_BYTES = 100
"""A shorter function takes no time to optimise, and its callers may want it inlined."""

FUNCTION = re.compile(r"CPyDef_(\w+)")


def output_of(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def busy_in(workload, folder):
    print(workload, flush=True)
    record = [
        "perf",
        "record",
        "--quiet",
        "--event=cpu-clock",
        "--freq=10000",
        "--no-buildid",
        "--output=perf.data",
    ]
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}
    output_of(*record, sys.executable, *workload.split(), cwd=folder, env=environment)
    samples = output_of("perf", "script", "--input=perf.data", "--fields=ip,sym", cwd=folder)
    least = max(2, LEAST_SHARE * samples.count("\n"))
    return {name for name, count in Counter(FUNCTION.findall(samples)).items() if count >= least}


def long_functions(folder):
    rows = [
        line.split() for line in output_of("nm", "--print-size", *folder.rglob("*__mypyc*.so")).splitlines()
    ]
    names = [row[3] for row in rows if len(row) == 4 and int(row[1], 16) >= LEAST_BYTES]
    return {found[1] for name in names if (found := FUNCTION.fullmatch(name))}


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        install = [
            sys.executable,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-deps",
            "--target",
            folder / "site",
        ]
        output_of(*install, ROOT, env=os.environ | {"CPPFLAGS": "-fno-inline", "PITSIM_MUST_COMPILE": "1"})
        names = long_functions(folder).difference(*[busy_in(workload, folder) for workload in WORKLOADS])
    seldom_run = [name for name in names if not LEFT_OUT.search(name)]
    SELDOM_RUN.write_text("".join(f"{name}\n" for name in sorted(seldom_run)), "utf-8")


if __name__ == "__main__":
    main()
