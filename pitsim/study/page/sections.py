"""What is on a study's page, and in what order."""

from collections.abc import Mapping, Sequence

from pitsim.analysis.page import document
from pitsim.study.page import comparisons, markup
from pitsim.study.page.curves import Traced
from pitsim.study.page.names import shared_name, short_names
from pitsim.study.page.over_time import over_time
from pitsim.study.page.style import SERIES, STYLE
from pitsim.study.statistics import tables
from pitsim.study.statistics.columns import units
from pitsim.study.statistics.focus import Focus
from pitsim.study.statistics.groups import Row, Setting, by_setting, setting_of
from pitsim.study.statistics.run_notes import run_notes
from pitsim.study.statistics.wording import counted, market_name, run_name, study_heading

FINDINGS_IN_VIEW = 10
MAX_FINDINGS = 100
MAX_CAUTIONS = 30
MAX_SETTINGS_DRAWN = 42
MAX_MARKOUTS_DRAWN = 12
MAX_SETTINGS_LISTED = 90
MAX_INSTRUMENTS_LISTED = 12
MAX_ERRORS = 20
MAX_RUNS_NAMED = 5
MAX_ERROR_LENGTH = 5000


def render_page(results: Row, traces: Sequence[Mapping[str, object] | None], algorithm: str = "") -> str:
    """`traces` follows the runs, with None for a run that has none."""
    runs, summary = results["runs"], results["summary"]
    heading = study_heading(results["about"], runs)
    cautions = [*summary["cautions"] * (len(runs) > 1), *run_notes(results["about"], runs)]
    parts = [
        f"<h1>Backtest{markup.text(f' of {algorithm}') if algorithm else ''}</h1><p>{markup.text(heading, markup.MAX_SENTENCE_LENGTH)}.{_size(runs, summary['groups'])}</p>",
        _findings(summary["findings"]),
        markup.bullets(cautions[:MAX_CAUTIONS], "cautions"),
        *(_figures(runs, summary, traces) if summary["failed"] < len(runs) else ()),
        _failures([run for run in runs if run["status"] != "ok"]),
    ]
    return document(
        f"Backtest: {market_name(results['about'])[: markup.MAX_NAME_LENGTH]}", STYLE, "\n".join(parts)
    )


def _size(runs: list[Row], groups: list[Row]) -> str:
    shared, seeds = shared_name(groups), len({run["seed"] for run in runs})
    return (
        f" It has {counted(len(groups), 'setting')} and {counted(seeds, 'seed')}."
        + f" Every run has {markup.text(shared)}." * bool(shared)
    ) * (len(runs) > 1)


def _findings(findings: list[str]) -> str:
    rest, left_out = findings[FINDINGS_IN_VIEW:MAX_FINDINGS], len(findings) - MAX_FINDINGS
    more = markup.bullets(rest, "findings") + markup.note(f"The JSON has {left_out:,} more." * (left_out > 0))
    return (
        "<h2>Findings</h2>" * bool(findings)
        + markup.bullets(findings[:FINDINGS_IN_VIEW], "findings")
        + f"<details><summary>{counted(len(rest), 'more finding')}</summary>{more}</details>" * bool(rest)
        + markup.note("± gives a 95% confidence interval." * any("±" in each for each in findings))
    )


def _figures(runs: list[Row], summary: Row, traces: Sequence[Mapping[str, object] | None]) -> list[str]:
    groups, members, focus = summary["groups"], by_setting(runs), Focus(runs)
    names = short_names(groups)

    def named(most: int) -> tuple[comparisons.Named, str]:
        shown = tables.best_and_worst(groups, most, focus)
        settings = [(names[setting_of(group)], group, members[setting_of(group)]) for group in shown]
        return settings, markup.note(tables.selection_note(shown, groups, focus))

    traced: dict[Setting, Traced] = {setting: [] for setting in members}
    for run, trace in zip(runs, traces, strict=True):
        if trace is not None and run["status"] == "ok":
            traced[setting_of(run)].append((run, dict(trace)))
    (coloured, _), (drawn, which), (marked, which_marked) = map(
        named, (len(SERIES), MAX_SETTINGS_DRAWN, MAX_MARKOUTS_DRAWN)
    )
    in_colour = [setting_of(group) for _, group, _ in coloured]
    timeline = over_time(
        [(label, traced[setting_of(group)]) for label, group, _ in coloured],
        [traced[setting] for _, group, _ in drawn if (setting := setting_of(group)) not in in_colour],
        focus,
    )
    spread = comparisons.spread(drawn, summary["sample"], focus) if len(runs) > 1 else ""
    markouts = comparisons.markouts(marked, focus)
    bends = comparisons.bent_history(drawn, runs, summary["sample"] == "file")
    spread, effects = spread and spread + which, comparisons.effects(summary, focus)
    markouts = markouts and markouts + which_marked
    # The charts over time show neither shortfall nor money, so they lead only without them.
    is_plain = not (focus.has_parent or focus.has_fees or focus.is_in_money)
    return [
        *([timeline, spread, markouts, effects] if is_plain else [spread, effects, timeline, markouts]),
        bends and bends + which,
        _means(summary, focus),
        _instruments(groups, focus),
    ]


def _means(summary: Row, focus: Focus) -> str:
    groups = summary["groups"]
    shown = tables.best_and_worst(groups, MAX_SETTINGS_LISTED, focus)
    means = tables.means_table(shown, focus)
    words = units(focus) + f" {tables.MARGINS}" * (len(means.rows) > len(shown))
    returned = tables.returned_tables(shown, summary["effects"][:MAX_SETTINGS_LISTED])
    return "".join(
        [
            f"<h2>Figures</h2>{markup.note(words)}{markup.table(means)}",
            markup.note(tables.selection_note(shown, groups, focus)),
            "<h3>What the algorithm returned</h3>" * bool(returned),
            *map(markup.table, returned),
            markup.note(tables.STARS * (len(returned) > 1)),
        ]
    )


def _instruments(groups: list[Row], focus: Focus) -> str:
    shown = tables.best_and_worst(groups, len(SERIES), focus)
    if (table := tables.instruments_table(shown, focus, MAX_INSTRUMENTS_LISTED)) is None:
        return ""
    return f"<h2>Each instrument</h2>{markup.table(table)}{markup.note(tables.selection_note(shown, groups, focus))}"


def _failures(failed: list[Row]) -> str:
    """Runs are put together if their errors have the same cause."""
    kinds: dict[str, list[Row]] = {}
    for run in failed:
        kinds.setdefault(_cause(run["error"] or ""), []).append(run)
    parts = ["<h2>Failed runs</h2>" * bool(failed)]
    for cause, runs in list(kinds.items())[:MAX_ERRORS]:
        names = [run_name(run) for run in runs[:MAX_RUNS_NAMED]]
        names += [f"and {len(runs) - len(names):,} more"] * (len(runs) > len(names))
        parts.append(
            f'<details class="failure"{" open" * (len(kinds) == 1)}>'
            f"<summary><b>{counted(len(runs), 'run')}:</b> {markup.text(cause)}</summary>"
            f"{markup.bullets(names, 'runs')}<pre>{markup.text(runs[0]['error'] or '', MAX_ERROR_LENGTH)}</pre></details>"
        )
    more = len(kinds) - MAX_ERRORS
    return "".join(parts) + markup.note(f"The JSON has {more:,} more kinds of error." * (more > 0))


def _cause(error: str) -> str:
    """Of a traceback, the exception. Of anything else, the first line."""
    first, *rest = error.split("\n")
    if first.startswith("Traceback"):
        return next((line for line in rest if line and not line[0].isspace()), first)
    return first
