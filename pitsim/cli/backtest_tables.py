"""A backtest's results, for a person."""

import json

from exchange.clearing.money import shown_amount
from exchange.replay.recorded.playing.divergence import in_words
from exchange.text import printable
from pitsim.cli.common import print_lines, print_table
from pitsim.study.statistics import tables
from pitsim.study.statistics.groups import Row, figures_of
from pitsim.study.statistics.run_notes import run_notes
from pitsim.study.statistics.tables import COLUMNS, Table
from pitsim.study.statistics.wording import run_name, setting_name, study_heading

MAX_RUNS_LISTED = 50
MAX_SETTINGS_LISTED = 18
MAX_DIFFERENCES_LISTED = 30
MAX_FINDINGS_SHOWN = 12
MAX_ERRORS_SHOWN = 3


def print_results(results: Row, with_tables: bool) -> None:
    runs = results["runs"]
    if with_tables:
        print(printable(study_heading(results["about"], runs)) + "\n")
        if len(runs) > 1:
            _print_many(runs, results["summary"])
        elif runs[0]["status"] == "ok":
            _print_one(runs[0])
    failed = [run for run in runs if run["status"] != "ok"]
    for run in failed[:MAX_ERRORS_SHOWN]:
        print_lines(f"The run with {run_name(run)} failed:\n{run['error']}")
    if len(failed) > MAX_ERRORS_SHOWN:
        print_lines(f"{len(failed) - MAX_ERRORS_SHOWN} more runs failed. --json gives every error.")
    for note in run_notes(results["about"], runs):
        print_lines(note)


def _print_one(run: Row) -> None:
    cells = {name: COLUMNS[name].cell(value) for name, value in figures_of(run).items()}
    positions = ", ".join(
        f"{p['position']:+,} {p['symbol']} " + (f"marked at {p['mark']}" if p["mark"] else "with no mark")
        for p in run["positions"]
        if p["position"]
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
        "Profit in money": _money_in_words(run) if "profit_money" in run else None,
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


def _money_in_words(run: Row) -> str:
    if (money := run["profit_money"]) is None:
        return "unknown: a position has no point value, or no mark"
    return ", ".join(f"{shown_amount(money, each)} {each}" for each in tables.currencies_in([run])) or "0"


def _print_many(runs: list[Row], summary: Row) -> None:
    currencies, groups, keys = tables.currencies_in(runs), summary["groups"], [tables.UNITS]
    if len(runs) <= MAX_RUNS_LISTED:
        _print(_runs_table(runs, currencies))
    if summary["failed"] < len(runs):
        if len(groups) < len(runs) or len(runs) > MAX_RUNS_LISTED:
            shown = tables.best_and_worst(groups, MAX_SETTINGS_LISTED)
            means = tables.means_table(shown, currencies)
            _print(means, tables.selection_note(shown, groups))
            keys += [tables.MARGINS] * (len(means.rows) > len(shown))
        if summary["differences"]:
            _print_differences(summary, currencies)
            keys.append(tables.STARS)
        print("\n".join(keys) + "\n")
    findings = summary["findings"][:MAX_FINDINGS_SHOWN]
    if more := len(summary["findings"]) - len(findings):
        findings.append(f"The JSON has {more:,} more findings.")
    paragraphs = ["\n".join(map(printable, lines)) for lines in (findings, summary["cautions"]) if lines]
    print("\n\n".join(paragraphs))


def _runs_table(runs: list[Row], currencies: list[str]) -> Table:
    has_files = any(run.get("flow") for run in runs)
    rows = [
        [
            str(run["seed"]),
            *[run.get("flow") or ""] * has_files,
            setting_name(run),
            *(
                tables.figure_cells(figures_of(run), run.get("profit_money"), currencies)
                if run["status"] == "ok"
                else ["failed"]
            ),
        ]
        for run in runs
    ]
    words = ["Seed", *["File"] * has_files, "Setting"]
    return Table([*words, *tables.figure_headings(currencies)], rows, left=len(words))


def _print_differences(summary: Row, currencies: list[str]) -> None:
    """Where there are too many, their averages over the other settings stand for them."""
    is_short = len(summary["differences"]) <= MAX_DIFFERENCES_LISTED
    changes = summary["differences" if is_short else "effects"]
    more = len(changes) - MAX_DIFFERENCES_LISTED
    table = tables.differences_table(changes[:MAX_DIFFERENCES_LISTED], currencies)
    _print(table, f"The JSON has {more:,} more." * (more > 0))


def _print(table: Table, note: str = "") -> None:
    print_table(table.headings, table.rows, table.left)
    print(f"{note}\n" * bool(note))
