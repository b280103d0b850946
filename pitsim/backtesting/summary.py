"""The runs of each policy and set of parameters, averaged over the seeds."""

import json
from decimal import Decimal
from statistics import fmean
from typing import Any

from gateway.market.money import Money, amount_text, total_money

FIGURES = (
    "bought",
    "sold",
    "profit_points",
    "passive_share",
    "fill_rate",
    "time_to_fill_s",
    "slippage_ticks",
)


def summarise(runs: list[dict[str, Any]]) -> dict[str, Any]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for run in runs:
        groups.setdefault(json.dumps([run["policy"], run["params"]]), []).append(run)
    return {
        "runs": len(runs),
        "failed": sum(run["status"] != "ok" for run in runs),
        "groups": [_group(members) for members in groups.values()],
    }


def _group(members: list[dict[str, Any]]) -> dict[str, Any]:
    good = [figures_of(run) for run in members if run["status"] == "ok"]
    means: dict[str, object] = {}
    for name in good[0] if good else ():
        values = [value for run in good if (value := run[name]) is not None]
        means[name] = round(fmean(values), 6) if values else None
    if money := [run["profit_money"] for run in members if run["status"] == "ok" and "profit_money" in run]:
        means["profit_money"] = _mean_money(money)
    return {"policy": members[0]["policy"], "params": members[0]["params"], "runs": len(good), "mean": means}


def _mean_money(runs: list[Money | None]) -> Money | None:
    """To six places. None if any run's is."""
    total = total_money(runs, list(runs[0] or ()))
    if total is None:
        return None
    return {
        currency: amount_text(Decimal(f"{Decimal(amount) / len(runs):.6f}"))
        for currency, amount in total.items()
    }


def figures_of(run: dict[str, Any]) -> dict[str, float | None]:
    flat = {name: run[name] for name in FIGURES} | {
        f"markout_{k}_ticks": v for k, v in run["markout_ticks"].items()
    }
    return {name: None if value is None else float(value) for name, value in flat.items()}
