"""Measures the figures in docs/market-model.md: `python benchmarks/realism.py [SEEDS] [PART]...`"""

import json
import statistics
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import pitsim
from exchange.config import load_venue
from exchange.model.orders import BUY, SELL
from exchange.traders.reactive.curve import DAY_NS, Curve, months_of
from exchange.venue.clock import start_ns
from pitsim.analysis.run import OfflineRun, new_market

NAIVE = Path(__file__).with_name("naive.py")
FARMERS = "huge_left huge_pegged random_orders round_trips follow_the_move follow_the_imbalance follow_large_trades spoof pump_and_dump join_bid join_both join_the_long_queue"
SECONDS = 300
PRODUCTS = {"euribor": "EURIBOR", "sofr": "SR3", "eurex": "FEU3"}
DAYS = 400
LOOKS_A_DAY = 1440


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
    rows = [run["figures"][2] for run in runs]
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
        mean(run["figures"][2]["depth"] for run in each_seed(simulate, ["--policy", "fifo"])),
    )


def impact(each_seed):
    """Each run is paired with one of the same seed that does not buy."""
    unmoved = each_seed(backtest, "impact", 1200, {"lots": 0})
    for lots in (12_000, 24_000):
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


def basis_points(contract, price):
    return 100 * float(contract.tick.size) * price


def print_moves(title, prices, steps_a_day):
    """`prices` has a row of the months' for each step. A day's volatility, and the correlation with the fifth month."""
    changes = [[b - a for a, b in pairwise(month)] for month in zip(*prices, strict=True)]
    print(title, "volatility", *[f"{statistics.pstdev(each) * steps_a_day**0.5:.1f}" for each in changes])
    print(
        title,
        "correlation",
        *[f"{statistics.correlation(each, changes[4]):.2f}" for each in changes],
        flush=True,
    )


def curve(_):
    """The fair value alone, over many days, with no month expiring."""
    for name, product in PRODUCTS.items():
        venue = load_venue(name).only([product])
        months = [replace(each, expiry_ns=None) for each in months_of(product, venue.contracts)]
        values, prices = Curve(venue.settings.background.reactive[0], months, 1, {}, 0), []
        for number in range(DAYS + 1):
            values.move_to(number * DAY_NS)
            prices.append([basis_points(each.contract, each.value) for each in values.months])
        print_moves(product, prices, 1)


def day(_):
    """The books of `euribor` over 24 hours, seen every minute. The mids' moves are taken over a quarter of an hour."""
    venue = load_venue("euribor").only(["EURIBOR"])
    exchange, began_ns = new_market(venue), start_ns(venue.settings)
    run, months = OfflineRun(venue, exchange, None), months_of("EURIBOR", venue.contracts)
    mids, gaps, orders = [], [], []
    for look in range(LOOKS_A_DAY + 1):
        now_ns = began_ns + look * DAY_NS // LOOKS_A_DAY + 7_500_000_000
        while run.step(now_ns):
            pass
        bests = [[exchange.book(each.symbol).ladders[side].best for side in (BUY, SELL)] for each in months]
        middles = [(bid.price + offer.price) / 2 for bid, offer in bests]
        mids.append([basis_points(*each) for each in zip(months, middles, strict=True)])
        gaps += [
            mid - run.timeline.fair_value(each.symbol, now_ns)
            for each, mid in zip(months, middles, strict=True)
        ]
        orders.append([(bid.count + offer.count) / 2 for bid, offer in bests])
    print_moves("mids", mids[::15], LOOKS_A_DAY / 15)
    print(f"the mids are {statistics.pstdev(gaps):.2f} ticks from the values")
    print(
        "orders at the best price", *[f"{statistics.fmean(each):.1f}" for each in zip(*orders, strict=True)]
    )


if __name__ == "__main__":
    seeds, parts = (
        range(1, int((sys.argv[1:] or [30])[0]) + 1),
        {each.__name__: each for each in (curve, day, market, impact, farmers)},
    )
    with ProcessPoolExecutor() as pool:
        for part in sys.argv[2:] or parts:
            parts[part](lambda function, *arguments: list(pool.map(partial(function, *arguments), seeds)))
