"""A backtest's results, for a person."""

import json
from typing import Any

from gateway.flows.recorded.bend import NOTABLE_SHARE, in_words, is_notable
from gateway.market.money import Money, profit_heading, shown_amount
from pitsim.backtesting.summary import figures_of
from pitsim.cli.common import print_lines, print_table

MOST_RUNS_LISTED = 50
MOST_ERRORS_SHOWN = 3
_COLUMNS = {
    "bought": ("Bought", "{:,.0f}"),
    "sold": ("Sold", "{:,.0f}"),
    "profit_points": ("Profit", "{:,.3f}"),
    "passive_share": ("Passive", "{:.0%}"),
    "fill_rate": ("Fill rate", "{:.1%}"),
    "time_to_fill_s": ("To fill", "{:.1f} s"),
    "slippage_ticks": ("Slippage", "{:+.2f}"),
    "markout_1s_ticks": ("1 s", "{:+.2f}"),
    "markout_10s_ticks": ("10 s", "{:+.2f}"),
    "markout_60s_ticks": ("60 s", "{:+.2f}"),
}


def print_results(results: dict[str, Any], with_tables: bool) -> None:
    runs = results["runs"]
    if with_tables:
        print(_heading(results["about"], runs) + "\n")
        if len(runs) > 1:
            _print_many(runs, results["summary"]["groups"])
        elif runs[0]["status"] == "ok":
            _print_one(runs[0])
    failed = [run for run in runs if run["status"] != "ok"]
    for run in failed[:MOST_ERRORS_SHOWN]:
        print_lines(
            f"The run with seed {run['seed']} {_setting(run)} failed:\n{run['error']}".replace(
                "  failed", " failed"
            )
        )
    if len(failed) > MOST_ERRORS_SHOWN:
        print_lines(f"{len(failed) - MOST_ERRORS_SHOWN} more runs failed. --json gives every error.")
    if outside := sum(run["outside_steps"] for run in runs):
        print_lines(f"Not repeatable: {outside:,} of the program's messages came outside a step.")
    for note in results["about"].get("notes", ()):
        print_lines(note)
    if bent := sum(is_notable(run["bent_history"]) for run in runs if "bent_history" in run):
        print_lines(
            f"The algorithm traded over {NOTABLE_SHARE:.0%} of the real volume{f' in {bent:,} runs' * (len(runs) > 1)}. "
            "The real market would have reacted, and a replay cannot."
        )
    for kind, count in runs[0]["left_out"].items():
        print_lines(
            f"Left out of the flow{' in the first run' * (len(runs) > 1)}: {count:,}, {kind.replace('_', ' ')}."
        )


def _heading(about: dict[str, Any], runs: list[dict[str, Any]]) -> str:
    source = (
        f"orders from {about['flow']}" if about["flow"] else "stock traders" if about["stock_traders"] else ""
    )
    parts = [
        about["venue"] + f" with {source}" * bool(source),
        f"seed {runs[0]['seed']} {_setting(runs[0])}".strip() if len(runs) == 1 else f"{len(runs):,} runs",
        f"{about['duration_s']:g} s" + (f" from {about['start'][:19]}Z" if "start" in about else ""),
        f"{about['latency_ms']:g} ms each way"
        + f" and up to {about['jitter_ms']:g} more" * bool(about["jitter_ms"]),
    ]
    return ", ".join(parts)


def _print_one(run: dict[str, Any]) -> None:
    cells = _cells(figures_of(run))
    positions = ", ".join(
        f"{p['position']:+,} {p['symbol']} at {p['mark']}" for p in run["positions"] if p["position"]
    )
    markouts = ", ".join(cells[f"markout_{after}_ticks"] for after in run["markout_ticks"])
    rows = {
        "Fills": f"{run['fills']:,}, of {run['orders']:,} orders",
        "Bought, sold": f"{run['bought']:,}, {run['sold']:,} lots",
        "Traded with itself": f"{run['self_traded']:,} lots" if run["self_traded"] else None,
        "Position": positions or "flat",
        "Profit": "unknown: a position has no mark"
        if run["profit_points"] is None
        else f"{run['profit_points']} points",
        "Profit in money": _in_words(run["profit_money"]) if "profit_money" in run else None,
        "Passive share": cells["passive_share"],
        "Fill rate": cells["fill_rate"],
        "Time to fill": cells["time_to_fill_s"],
        "Slippage": f"{cells['slippage_ticks']} ticks against the arrival mid",
        "Markouts": f"{markouts} ticks after 1, 10 and 60 s",
        "History bent by": in_words(run["bent_history"]) if "bent_history" in run else None,
        "Returned": None if run["result"] is None else json.dumps(run["result"]),
    }
    for name, value in rows.items():
        if value is not None:
            print(f"{name:<20}{value}")


def _in_words(money: Money | None) -> str:
    if money is None:
        return "unknown: a position has no point value, or no mark"
    return ", ".join(f"{shown_amount(money, currency)} {currency}" for currency in money)


def _print_many(runs: list[dict[str, Any]], groups: list[dict[str, Any]]) -> None:
    currencies = sorted({currency for run in runs for currency in run.get("profit_money") or ()})
    headings = [*(heading for heading, _ in _COLUMNS.values()), *map(profit_heading, currencies)]

    def cells(figures: dict[str, float | None], money: Money | None) -> list[str]:
        return [*_cells(figures).values(), *(shown_amount(money, currency) for currency in currencies)]

    if len(runs) <= MOST_RUNS_LISTED:
        rows = [
            (
                run["seed"],
                _setting(run),
                *(cells(figures_of(run), run.get("profit_money")) if run["status"] == "ok" else ["failed"]),
            )
            for run in runs
        ]
        print_table(("Seed", "Setting", *headings), rows, left=2)
        print()
    if len(groups) < len(runs) or len(runs) > MOST_RUNS_LISTED:
        rows = [
            (
                _setting(group) or "all",
                group["runs"],
                *cells(group["mean"], group["mean"].get("profit_money")),
            )
            for group in groups
        ]
        print_table(("Mean of", "Runs", *headings), rows)
        print()
    print(
        "Profit is in price points × lots. Slippage, and the markouts after 1, 10 and 60 s, are in ticks a lot."
    )


def _cells(figures: dict[str, float | None]) -> dict[str, str]:
    return {
        name: "-" if figures.get(name) is None else form.format(figures[name])
        for name, (_, form) in _COLUMNS.items()
    }


def _setting(run: dict[str, Any]) -> str:
    return " ".join(
        [*filter(None, [run["policy"]]), *(f"{name}={value}" for name, value in run["params"].items())]
    )
