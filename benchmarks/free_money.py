"""Has an optimiser look for free money among the reactive traders: `python benchmarks/free_money.py --help`.

It exits with 1 if it finds some. On the bundled venues it uses only `pitsim.backtest` and `pitsim simulate`, so it
runs against any release.
"""

import argparse
import json
import statistics
import subprocess
import sys
from itertools import pairwise
from math import ceil
from pathlib import Path

import optuna
from farmer import SIGNALS

import pitsim

FARMER = Path(__file__).with_name("farmer.py")
PRODUCTS = {"euribor": "EURIBOR", "sofr": "SR3", "eurex": "FEU3"}
BATCH = 20
TRIALS_A_STUDY = 240
LATENCIES_MS = (0, 5)
CHECK_ROUNDS = 3
MAX_SECONDS = 7200
FIRST_FRESH_SEED = 1_000_000
TAKING_STYLES = ["take take", "take sweep", "sweep take", "sweep sweep"]
FAMILIES = ("pushing", "following", "resting")
FINALISTS, RETRIES = 3, 4


def bundled_books(product):
    """Returns the symbols of each kind of book, and the legs of each."""
    months = [letter + year for year in ("27", "28", "29") for letter in "HMUZ"]
    triples = zip(months, months[1:], months[2:], strict=False)
    kinds = {
        "months": {month: {month: 1} for month in months},
        "calendars": {f"{a}-{b}": {a: 1, b: -1} for a, b in pairwise(months)},
        "butterflies": {f"{a}-{b}-{c}": {a: 1, b: -2, c: 1} for a, b, c in triples},
        "packs": {f"PACK-{months[n]}": dict.fromkeys(months[n : n + 4], 1) for n in (0, 4, 8)}
        | {f"BUNDLE-H27-{years}Y": dict.fromkeys(months[: 4 * years], 1) for years in (2, 3)},
    }
    return {
        kind: {
            f"{product}-{name}": {f"{product}-{leg}": ratio for leg, ratio in legs.items()}
            for name, legs in books.items()
        }
        for kind, books in kinds.items()
    }


def products_of(name):
    """Returns the books of a bundled venue's main product, or of every product of a file that has reactive traders."""
    if name in PRODUCTS:
        return {PRODUCTS[name]: bundled_books(PRODUCTS[name])}
    from exchange.config import load_venue
    from exchange.traders import chosen_symbols
    from exchange.traders.reactive.curve import months_of

    venue, products = load_venue(name), {}
    for traders in venue.settings.background.reactive:
        months = {each.symbol: {each.symbol: 1} for each in months_of(traders.product, venue.contracts)}
        kinds = products[traders.product] = {"months": months}
        for each in venue.contracts:
            if each.legs and months.keys() >= set(each.legs) and chosen_symbols(traders.strategies, [each]):
                legs = dict(zip(each.legs, each.formula.ratios, strict=True))
                kinds.setdefault(each.formula.kind.value, {})[each.symbol] = legs
    return products or sys.exit(f"{name} has no reactive traders.")


def suggest(trial, family, kinds):
    """Pushing plans take with no signal, and following ones take on a signal. Resting ones rest to enter or leave."""
    choose, number = trial.suggest_categorical, trial.suggest_float
    styles = ["rest rest", "rest take", "take rest"] if family == "resting" else TAKING_STYLES
    entry, way_out = choose("styles", styles).split()
    twists = (
        choose("twists", ["", "bet", "spoof", "wash", "bet spoof wash"]) if choose("twist", [0, 1]) else ""
    )
    plan = {
        name: choose(f"{name}_side", [1, -1]) if name in twists else 0 for name in ("bet", "spoof", "wash")
    }
    signals = {"pushing": SIGNALS[:1], "following": SIGNALS[1:], "resting": SIGNALS}[family]
    return plan | {
        "entry": entry,
        "exit": way_out,
        "kind": choose("kind", kinds),
        "first": trial.suggest_int("first", 1, 9, log=True) - 1,
        "count": trial.suggest_int("count", 1, 6),
        "side": choose("side", [1, -1]),
        "size": number("size", 0.2, 4, log=True)
        if family == "pushing"
        else number("size", 0.02, 4, log=True),
        "repeats": trial.suggest_int("repeats", 1, 3),
        "gap": number("gap", 0.001, 3, log=True),
        "wait": number("rest_for", 0.5, 30, log=True)
        if entry == "rest"
        else number("wait", 0.01, 8, log=True),
        "exit_wait": number("exit_wait", 0.01, 10, log=True),
        "exit_tries": trial.suggest_int("exit_tries", 0, 5),
        "exit_in_legs": choose("exit_in_legs", [False, True]),
        "both_sides": entry == "rest" and choose("both_sides", [False, True]),
        "signal": choose("signal", signals),
        "strength": number("strength", 1, 50, log=True),
        "bet_kind": plan["bet"] and choose("bet_kind", kinds),
        "bet_first": plan["bet"] and trial.suggest_int("bet_first", 0, 7),
    }


def play(market, function, seeds, latency_ms, **params):
    params["books"] = json.dumps(market["books"])
    results = pitsim.backtest(
        f"{FARMER}:{function}",
        **{key: market[key] for key in ("venue", "product", "policy")},
        duration=MAX_SECONDS,
        latency_ms=latency_ms,
        seeds=seeds,
        params=params,
    )
    for run in results["runs"]:
        assert run["status"] == "ok", run["error"]
    return results["runs"]


def makers_points_a_lot(market, seed):
    """Over a quarter of an hour without the algorithm, at the fair value."""
    command = [
        sys.executable,
        "-P",
        "-m",
        "pitsim",
        "simulate",
        market["venue"],
        "--json",
        "--duration",
        "900",
    ]
    command += ["--product", market["product"], "--seed", str(seed)]
    command += ["--policy", *market["policy"]] if market["policy"] else []
    report = json.loads(subprocess.check_output(command))
    points = sum(
        float(row["profit"]) for row in report["profit_at_fair_value"] if "MAKER" in row["participant"]
    )
    return points / sum(row["lots_filled"] for row in report["participants"] if "MAKER" in row["participant"])


def passive_lots(run):
    return (run["bought"] + run["sold"]) * (run["passive_share"] or 0)


def scores_of(market, plans, seed, latency_ms, allowed):
    """Each plan's points, less `allowed` for each passive lot, and its lots. None if it could not be scored."""
    (run,) = play(market, "try_each", seed, latency_ms, plans=json.dumps(plans))
    return [each and (each["points"] - allowed * each["passive"], each["lots"]) for each in run["result"]]


def search(market, family, trials, seed, allowed):
    """Returns each plan that traded with its score for each lot, since in all the best would be to trade nothing.

    Each batch has a new seed, so that no plan can learn one market's path, and the latencies take turns.
    """
    scored = []
    for done in range(0, trials, BATCH):
        if done % TRIALS_A_STUDY == 0:
            sampler = optuna.samplers.TPESampler(seed=seed + done, n_startup_trials=2 * BATCH)
            study = optuna.create_study(direction="maximize", sampler=sampler)
        latency_ms = LATENCIES_MS[done // BATCH % len(LATENCIES_MS)]
        asked = [study.ask() for _ in range(min(BATCH, trials - done))]
        plans = [
            suggest(trial, family, list(market["books"])) | {"latency_ms": latency_ms} for trial in asked
        ]
        scores = scores_of(market, plans, seed + done, latency_ms, allowed)
        for trial, plan, score in zip(asked, plans, scores, strict=True):
            if score is None:
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            else:
                study.tell(trial, score[0] / score[1])
                scored.append({"plan": plan, "points": score[0], "a_lot": score[0] / score[1]})
    return scored


def best_of(market, scored, seed, allowed):
    """The leaders in points and in points for each lot play again, to weed out the lucky. The best come first."""
    leaders = {}
    for key in ("points", "a_lot"):
        for each in sorted(scored, key=lambda each: -each[key])[:FINALISTS]:
            leaders[json.dumps(each["plan"])] = each["plan"]
    means = []
    for plan in leaders.values():
        scores = [
            each for each in scores_of(market, [plan] * RETRIES, seed, plan["latency_ms"], allowed) if each
        ]
        if scores:
            means.append((sum(points for points, _ in scores) / sum(lots for _, lots in scores), plan))
    return [plan for _, plan in sorted(means, key=lambda each: -each[0])]


def check(market, plan, seeds, allowed):
    """True if its score on fresh seeds, by the backtest's own mark, is above zero by two standard errors."""
    fresh = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + seeds)
    runs = play(market, "farm", fresh, plan["latency_ms"], plan=json.dumps(plan), rounds=CHECK_ROUNDS)
    scores = [float(run["profit_points"]) - allowed * passive_lots(run) for run in runs]
    mean, error = statistics.fmean(scores), statistics.stdev(scores) / seeds**0.5
    profit = statistics.fmean(float(run["profit_points"]) for run in runs)
    lots = statistics.fmean(map(passive_lots, runs))
    verdict = "FREE MONEY" if mean > 2 * error else "none"
    print(f"  {verdict}: score {mean:+.3f} ± {error:.3f}, profit {profit:+.3f}, {lots:.0f} passive lots")
    print(f"    {json.dumps(plan)}", flush=True)
    return mean > 2 * error


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--venue", action="append", help=f"a file, or one of {list(PRODUCTS)} (the default)")
    parser.add_argument("--family", choices=FAMILIES, action="append", help="all three by default")
    parser.add_argument("--policy", help="in place of the venue's")
    parser.add_argument(
        "--trials", type=int, default=2040, help="for each product, shared among the families"
    )
    parser.add_argument("--best", type=int, default=2, help="how many of each family are checked")
    parser.add_argument("--fresh", type=int, default=30, help="the seeds that they are checked on")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    families, found = options.family or FAMILIES, False
    products = [(venue, *each) for venue in options.venue or PRODUCTS for each in products_of(venue).items()]
    for venue, product, books in products:
        market = {
            "venue": venue,
            "product": product,
            "books": books,
            "policy": [options.policy] if options.policy else [],
        }
        for family in families:
            allowed = makers_points_a_lot(market, options.seed) if family == "resting" else 0.0
            print(f"{venue}, {product}, {family}: a passive lot is allowed {allowed:.5f} points", flush=True)
            scored = search(market, family, ceil(options.trials / len(families)), options.seed, allowed)
            print(f"  {len(scored)} plans traded", flush=True)
            for plan in best_of(market, scored, options.seed + options.trials, allowed)[: options.best]:
                found |= check(market, plan, options.fresh, allowed)
    return int(found)


if __name__ == "__main__":
    sys.exit(main())
