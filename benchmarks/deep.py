"""What small orders into deep levels cost, in CPU time and in the store.

usage: deep.py [--rows N ...] [--sizes NAME ...] [--policy POLICY ...] [--depth N ...]
"""

import argparse
import json
import random
import resource
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

from exchange.config import venue_from
from exchange.config.policies import parse_policy, policy_yaml
from exchange.config.yaml_file import parse_yaml
from exchange.model.commands import PlaceOrder
from exchange.model.orders import BUY, IOC, SELL
from exchange.store.recovery import opened

SIZES = {
    "random": lambda rng: rng.randint(1, 100),
    "common": lambda rng: rng.choice((1, 5, 10, 25, 50, 100)),
    "wide": lambda rng: rng.randint(1, 2000),
}
PRICES = {"buy": (99, 98), "sell": (101, 102)}
MATCHES = 200
LOTS = 5


def venue_text(policy):
    return f"contracts:\n  - symbol: X\n    tick_size: 1\n    {policy_yaml(parse_policy(policy))}\n"


def flow_rows(count, size_of):
    """Of ten rows, seven rest at one of four prices, two cancel, and one takes up to ten lots."""
    rng, placed = random.Random(1), []
    yield "time,participant,action,id,symbol,side,quantity,price,time_in_force"
    for n in range(count):
        at, draw = datetime(2027, 1, 4, 9) + timedelta(milliseconds=n), rng.random()
        side, owner = rng.choice(("buy", "sell")), f"M{n % 50}"
        if draw < 0.1:
            yield f"{at},TAKER,new,o{n},X,{side},{rng.randint(1, 10)},{101 if side == 'buy' else 99},ioc"
        elif draw < 0.3 and placed:
            owner, name = placed.pop(rng.randrange(len(placed)))
            yield f"{at},{owner},cancel,{name},,,,,"
        else:
            placed.append((owner, f"o{n}"))
            yield f"{at},{owner},new,o{n},X,{side},{size_of(rng)},{rng.choice(PRICES[side])},day"


def simulate(folder, policy, sizes, rows):
    venue, flow = folder / "venue.yaml", folder / "flow.csv"
    venue.write_text(venue_text(policy))
    flow.write_text("\n".join(flow_rows(rows, SIZES[sizes])) + "\n")
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-P", "-m", "pitsim", "simulate", venue, "--flow", flow, "--json"]
    digest = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["digest"]
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    print(
        f"{policy}, {sizes} sizes, {rows:,} rows: {seconds:.1f} s of CPU. Digest {digest[:8]}",
        flush=True,
    )


def play_stored(data, policy, orders):
    """The CPU time of each order, with its commit; the number of trades; and the bytes of their matches."""
    with opened(data, venue_from(parse_yaml(venue_text(policy), "venue"), "venue"), False) as (
        store,
        market,
        _,
    ):
        seconds = []
        for owner, side, lots, *terms in orders:
            start = time.thread_time()
            market.post(
                "X", PlaceOrder(1, owner, market.next_order_id("X"), "", "X", side, lots, 100, *terms)
            )
            market.drain()
            store.commit(market, [])
            seconds.append(time.thread_time() - start)
        store.snapshot(market)
        store.wait()
        trades = market.ledger.trades
    with closing(sqlite3.connect(data / "pitsim.db")) as database:
        (size,) = database.execute("SELECT sum(length(record)) FROM matches").fetchone()
    return seconds, trades, size


def store(policy, sizes, depth):
    rng = random.Random(1)
    resting = [(f"M{n % 50}", BUY, SIZES[sizes](rng)) for n in range(depth)]
    with tempfile.TemporaryDirectory() as folder:
        seconds, trades, size = play_stored(
            Path(folder), policy, resting + [("TAKER", SELL, LOTS, IOC)] * MATCHES
        )
    print(
        f"{policy}, {sizes} sizes, {LOTS} lots into {depth:,} orders: {1000 * seconds[depth]:.2f} ms at first, "
        f"then {1000 * statistics.mean(seconds[depth + 1 :]):.2f} ms. "
        f"Stored: {size // MATCHES:,} bytes a match, {size // trades:,} a trade",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="*", default=[20_000, 200_000])
    parser.add_argument("--depth", type=int, nargs="*", default=[500, 5000, 50_000])
    parser.add_argument("--sizes", choices=SIZES, nargs="+", default=list(SIZES))
    parser.add_argument("--policy", nargs="+", default=["time_pro_rata:2"])
    options = parser.parse_args()
    for policy in options.policy:
        for sizes in options.sizes:
            for depth in options.depth:
                store(policy, sizes, depth)
            for rows in options.rows:
                with tempfile.TemporaryDirectory() as folder:
                    simulate(Path(folder), policy, sizes, rows)


if __name__ == "__main__":
    main()
