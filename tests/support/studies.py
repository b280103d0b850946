"""Made-up runs of a study, for testing what is said about them."""

from itertools import accumulate, product
from random import Random

from pitsim.study.summary import summarise

ABOUT = {"venue": "euribor", "flow": None, "stock_traders": False, "duration_s": 600.0}
ABOUT |= {"latency_ms": 5.0, "jitter_ms": 0.0}


def good(seed, profit, policy=None, params=None, **changes):
    return {
        "seed": seed,
        "policy": policy,
        "params": params or {},
        "status": "ok",
        "error": None,
        "result": None,
        "bought": 100,
        "sold": 0,
        "profit_points": None if profit is None else str(profit),
        "passive_share": 1.0,
        "fill_rate": 0.5,
        "time_to_fill_s": 2.0,
        "slippage_ticks": None,
        "markout_ticks": {"1s": None, "10s": None, "60s": None},
        "digest": str(profit),
        "left_out": {},
        "outside_steps": 0,
    } | changes


def died(seed, policy=None, params=None, error="its process died", **changes):
    nothing = dict.fromkeys(["result", "bought", "sold", "profit_points", "digest"])
    given = {"seed": seed, "policy": policy, "params": params or {}, "status": "failed", "error": error}
    return given | nothing | changes


def results_of(runs):
    return {"about": ABOUT, "runs": runs, "summary": summarise(runs)}


def random_study(seeds, policies=(None,), **params):
    """Runs and their traces. Each setting earns a little more than the one before."""
    runs, traces = [], []
    for seed in range(1, seeds + 1):
        random = Random(seed)
        market = list(accumulate((random.gauss(0, 1) for _ in range(128)), initial=0))
        position = list(accumulate((random.randint(-20, 24) for _ in range(128)), initial=0))
        for place, (policy, *values) in enumerate(product(policies, *params.values())):
            slope = place**0.5 / 40 + random.gauss(0, 0.02)
            profits = [round(value + n * slope, 4) for n, value in enumerate(market)]
            markouts = {f"{s}s": round(random.gauss(0.1 - s / 200, 0.2), 6) for s in (1, 10, 60)}
            runs.append(
                good(
                    seed,
                    profits[-1],
                    policy,
                    dict(zip(params, values, strict=True)),
                    slippage_ticks=round(random.gauss(0.3 + place / 100, 0.05), 6),
                    markout_ticks=markouts,
                )
            )
            traces.append(
                {"step_s": 600 / 128, "end_s": 600.0, "profit_points": profits, "position": position}
            )
    return runs, traces
