"""Measures the figures in docs/market-model.md: `python benchmarks/realism.py [SEEDS] [PART]...`"""

import json
import statistics
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pitsim

NAIVE = Path(__file__).with_name("naive.py")
FARMERS = "huge_left huge_pegged random_orders round_trips follow_the_move follow_the_imbalance follow_large_trades spoof pump_and_dump join_bid join_both"
SECONDS = 900


def mean(values):
    """With its standard error."""
    values = [value for value in values if value is not None]
    return f"{statistics.fmean(values):.4g} ± {statistics.stdev(values) / len(values) ** 0.5:.2g}"


def simulate(flags, seed):
    command = [sys.executable, "-P", "-m", "pitsim", "simulate", "euribor", "--product", "EURIBOR", "--json"]
    return json.loads(subprocess.check_output([*command, "--duration", "3600", "--seed", str(seed), *flags]))


def backtest(name, seconds, params, seed):
    results = pitsim.backtest(
        f"{NAIVE}:{name}", product="EURIBOR", duration=seconds, latency_ms=1, seeds=seed, params=params
    )
    (run,) = results["runs"]
    assert run["status"] == "ok", run["error"]
    return run


def market(each_seed):
    runs = each_seed(simulate, [])
    rows = [run["figures"][0] for run in runs]
    for key in ("one_tick_spread", "depth", "depth_ratio", "cancelled"):
        print(key, mean(row[key] for row in rows))
    for key in ("markouts", "whole_level_markouts"):
        print(key, [mean(row[key][seconds] for row in rows) for seconds in rows[0][key]])
    makers = [
        [row["profit"] for row in run["profit_at_fair_value"] if "MAKER" in row["participant"]]
        for run in runs
    ]
    print("makers' points", mean(sum(map(float, profits)) for profits in makers))
    print(
        "depth under FIFO",
        mean(run["figures"][0]["depth"] for run in each_seed(simulate, ["--policy", "fifo"])),
    )


def impact(each_seed):
    """Each run is paired with one of the same seed that does not buy."""
    unmoved = each_seed(backtest, "impact", 1200, {"lots": 0})
    for lots in (12_000, 48_000):
        runs = each_seed(backtest, "impact", 1200, {"lots": lots})
        moves = [
            mean(run["result"][n] - twin["result"][n] for run, twin in zip(runs, unmoved, strict=True))
            for n in (0, 1)
        ]
        print(
            f"buying {mean(run['bought'] for run in runs)} lots: ticks at once, and 15 minutes later", moves
        )


def farmers(each_seed):
    for name in FARMERS.split():
        print(
            name,
            mean(float(run["profit_points"]) for run in each_seed(backtest, name, SECONDS, {})),
            "points",
            flush=True,
        )


if __name__ == "__main__":
    seeds, parts = (
        range(1, int((sys.argv[1:] or [30])[0]) + 1),
        {each.__name__: each for each in (market, impact, farmers)},
    )
    with ProcessPoolExecutor() as pool:
        for part in sys.argv[2:] or parts:
            parts[part](lambda function, *arguments: list(pool.map(partial(function, *arguments), seeds)))
