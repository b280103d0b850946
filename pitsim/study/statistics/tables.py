"""A study's tables as cells of text, for the terminal and the page."""

from collections.abc import Iterable
from typing import NamedTuple

from pitsim.backtesting.returned import RESULT, is_returned
from pitsim.study.statistics.columns import (
    Column,
    Columns,
    compared_columns,
    instrument_columns,
    main_columns,
)
from pitsim.study.statistics.estimates import Estimate
from pitsim.study.statistics.focus import Focus
from pitsim.study.statistics.groups import Row, figures_of
from pitsim.study.statistics.wording import plus_minus, setting_name, value_name

MARGINS = "± gives a 95% confidence interval. 'same' means that a figure did not vary, so it has none."
STARS = "* marks a difference whose interval leaves out zero. Only pairs in which both runs succeeded count."
MAX_RETURNED_SHOWN = 8


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    left: int
    """How many columns are words."""
    note: str = ""


def runs_table(runs: list[Row], focus: Focus) -> Table:
    figures = [figures_of(run) if run["status"] == "ok" else {} for run in runs]
    columns = main_columns(focus, (name for each in figures for name in each))
    has_files = any(run.get("flow") for run in runs)
    rows = [
        [
            str(run["seed"]),
            *[run.get("flow") or ""] * has_files,
            setting_name(run),
            *([column.cell(found.get(name)) for name, column in columns.items()] if found else ["failed"]),
        ]
        for run, found in zip(runs, figures, strict=True)
    ]
    words = ["Seed", *["File"] * has_files, "Setting"]
    return Table([*words, *_headings(columns)], rows, left=len(words))


def means_table(groups: list[Row], focus: Focus) -> Table:
    """Under a row of means is a row of their margins, which has no name."""
    columns, rows = main_columns(focus, _names_in(groups)), []
    for group in groups:
        runs = f"{group['runs']:,}" + f" of {group['runs'] + group['failed']:,}" * bool(group["failed"])
        figures = group["figures"]
        rows.append(
            [setting_name(group) or "all", runs, *(_means(figures, columns) if figures else ["failed"])]
        )
        if any(figures[name]["margin"] for name in columns if name in figures):
            rows.append(["", "", *(each.margin(figures.get(name)) for name, each in columns.items())])
    return Table(["Mean of", "Runs", *_headings(columns)], rows, left=1)


def differences_table(changes: list[Row], focus: Focus) -> Table:
    """Of differences, or of effects. It has money and drawdown only where they changed."""
    columns = {
        name: column
        for name, column in compared_columns(focus).items()
        if name == focus.lead.name
        or not ("_money_" in name or name == "max_drawdown_points")
        or any(each["mean"] or each["margin"] for each in _estimates(changes, name))
    }
    return _changes_table(changes, columns)


def returned_tables(groups: list[Row], changes: list[Row]) -> list[Table]:
    """They have the means of the numbers that the algorithm returned, and the differences in them."""
    names = [name for name in _names_in(groups) if is_returned(name)]
    columns = {name: Column(name.removeprefix(f"{RESULT}."), 0) for name in names[:MAX_RETURNED_SHOWN]}
    rows = [
        [
            setting_name(group) or "all",
            *(_in_full(group["figures"].get(name)) for name in columns),
        ]
        for group in groups
    ]
    more = len(names) - len(columns)
    means = Table(["Returned by", *_headings(columns)], rows, 1, f"The JSON has {more:,} more." * bool(more))
    return [means, *([_changes_table(changes, columns)] if changes else [])] if names else []


def instruments_table(groups: list[Row], focus: Focus, most: int) -> Table | None:
    """It has each setting's `most` busiest instruments. There is none if the whole study traded only one."""
    if len({symbol for group in groups for symbol in group["by_symbol"]}) < 2:
        return None
    columns, rows, is_named = instrument_columns(focus), [], len(groups) > 1
    for group in groups:
        ranked = sorted(group["by_symbol"].items(), key=lambda each: -each[1]["figures"]["volume"]["mean"])
        rows += [
            [*[setting_name(group)] * is_named, symbol, each["tick_size"], *_means(each["figures"], columns)]
            for symbol, each in ranked[:most]
        ]
    note = "Slippage and markouts here are in each instrument's own ticks."
    note += " The figures are means." * any(group["runs"] > 1 for group in groups)
    note += f" These are the {most} busiest." * any(len(group["by_symbol"]) > most for group in groups)
    return Table(
        [*["Setting"] * is_named, "Instrument", "Tick", *_headings(columns)], rows, 1 + is_named, note
    )


def best_and_worst(groups: list[Row], most: int, focus: Focus) -> list[Row]:
    """All of them in their order if they fit. Otherwise the two ends of their order by the leading figure."""
    if len(groups) <= most:
        return groups
    name, sign = focus.lead.name, 1 if focus.lead.is_cost else -1
    known = [group for group in groups if name in group["figures"]]
    ranked = sorted(known, key=lambda group: sign * group["figures"][name]["mean"]) or groups[:most]
    return ranked if len(ranked) <= most else ranked[: most - most // 3] + ranked[-(most // 3) :]


def selection_note(shown: list[Row], groups: list[Row], focus: Focus) -> str:
    if len(shown) == len(groups):
        return ""
    is_ranked = focus.lead.name in shown[0]["figures"]
    which = f"the highest and lowest by mean {focus.lead.subject}" if is_ranked else "the first"
    return f"These are {len(shown):,} of {len(groups):,} settings: {which}. The JSON has them all."


def _changes_table(changes: list[Row], columns: Columns) -> Table:
    rows = [
        [
            setting_name(change) if "params" in change else value_name(change["parameter"], change["value"]),
            value_name(change["parameter"], change["against"]),
            f"{change['pairs']:,}",
            *(column.difference(change["figures"].get(name)) for name, column in columns.items()),
        ]
        for change in changes
    ]
    first = "Difference of" if "params" in changes[0] else "Average effect of"
    return Table([first, "Against", "Pairs", *(f"{each}  " for each in _headings(columns))], rows, left=2)


def _in_full(found: Estimate | None) -> str:
    """Without a margin, nothing says how many digits matter."""
    if found is None:
        return "-"
    return plus_minus(found) if found["margin"] else f"{found['mean']:,}".removesuffix(".0")


def _headings(columns: Columns) -> list[str]:
    return [column.heading for column in columns.values()]


def _means(figures: Row, columns: Columns) -> list[str]:
    return [
        column.cell(figures[name]["mean"] if name in figures else None) for name, column in columns.items()
    ]


def _names_in(groups: list[Row]) -> list[str]:
    return list({name: None for group in groups for name in group["figures"]})


def _estimates(rows: list[Row], name: str) -> Iterable[Estimate]:
    return (row["figures"][name] for row in rows if name in row["figures"])
