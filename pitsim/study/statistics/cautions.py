"""What a reader must know before trusting the findings."""

from collections.abc import Iterator

from pitsim.study.statistics.focus import Focus
from pitsim.study.statistics.groups import Group, Row
from pitsim.study.statistics.wording import counted

FEW_SAMPLES = 10
MANY_COMPARISONS = 3


def cautions(groups: list[Group], summary: Row, has_flow: bool, focus: Focus) -> list[str]:
    if summary["failed"] == summary["runs"]:
        return ["Every run failed, so there is nothing to average."]
    return [
        *_on_what_is_left_out(groups, summary, focus),
        *on_what_was_traded([run for group in groups for run in group.good.values()], focus),
        *_on_the_parent(
            [run["parent"] for group in groups for run in group.good.values() if "parent" in run]
        ),
        *_on_seeds(groups, summary["sample"], has_flow),
        *_on_intervals(summary, "shortfall_points" if focus.has_parent else "profit_points"),
    ]


def on_what_was_traded(runs: list[Row], focus: Focus) -> Iterator[str]:
    """These hold for a single run too."""
    if lots := [run["self_traded"] for run in runs if run.get("self_traded")]:
        where = f" in {len(lots):,} of {len(runs):,} runs" * (len(runs) > 1)
        yield (
            f"The algorithm traded {counted(sum(lots), 'lot')} with itself{where}. Slippage, markouts, passive "
            "share, fill rate and time to fill leave those out. Volume, fees and the break-even fee count them."
        )
    if focus.is_in_money:
        yield (
            "A point is not worth the same in all that was traded, so money leads. Figures in points or ticks, "
            "such as slippage and markouts, weigh every lot alike and do not rank by cost."
        )
    if focus.are_points_in_doubt:
        yield (
            "Not every contract that was traded has a point value. Figures in points or ticks add up and "
            "compare only if a point is worth the same in each."
        )


def _on_what_is_left_out(groups: list[Group], summary: Row, focus: Focus) -> Iterator[str]:
    if summary["failed"]:
        yield (
            f"The figures leave out {counted(summary['failed'], 'failed run')} of {summary['runs']:,}. "
            "That biases them if runs fail in one kind of market more than in another."
        )
    figures = [
        ("profit_points", "Profit", "a position had no mark"),
        ("slippage_ticks", "Slippage", "no order was filled that had found a mid"),
    ]
    if focus.has_parent:
        figures = [("shortfall_points", "Shortfall", "a leg had no price at the start or at the end")]
    for name, noun, why in figures:
        lacking = sum(len(group.good) - len(group.figures.get(name, ())) for group in groups)
        if lacking and (name != "slippage_ticks" or lacking < summary["runs"] - summary["failed"]):
            yield f"{noun} leaves out {counted(lacking, 'run')} in which {why}."
    if any(group.has_repeats for group in groups):
        yield "Some values of a parameter are shown alike, so their runs are averaged as one setting."


def _on_the_parent(parents: list[Row]) -> Iterator[str]:
    for word, sign in ("unfinished", -1), ("overdone", 1):
        if count := sum((each["done"] - each["wanted"]) * sign > 0 for each in parents):
            yield (
                f"The parent was {word} in {count:,} of {counted(len(parents), 'run')}. The shortfall puts that "
                "right at the best price at the end, however few lots were there."
            )


def _on_seeds(groups: list[Group], sample: str, has_flow: bool) -> Iterator[str]:
    matter = [each for group in groups if (each := group.do_seeds_matter()) is not None]
    if sample == "file":
        yield "The runs of one file are averaged into one sample, and the intervals are across the files."
    if not all(matter):
        where = f" in {matter.count(False):,} of {len(groups):,} settings" * any(matter)
        yield f"The seeds changed nothing{where}: " + (
            "one seed for each file would have done."
            if sample == "file"
            else "the runs are identical, so they say no more than one run, and give no interval."
        )
    if sample == "seed" and has_flow and any(matter):
        yield (
            "Every run had the same order flow. The intervals cover only what the seeds change, "
            "such as jitter, and say nothing about another day."
        )


def _on_intervals(summary: Row, name: str) -> Iterator[str]:
    sample, rows = summary["sample"], [*summary["groups"], *summary["differences"]]
    found = [each for row in rows if (each := row["figures"].get(name))]
    fewest = min((each["samples"] for each in found if each["margin"] is not None), default=None)
    if found and all(each["samples"] == 1 for each in found):
        yield f"One {sample} gives no interval, so any of this may be chance."
    if fewest is not None and fewest < FEW_SAMPLES:
        yield f"An interval from only {fewest} {sample}s is rough, and can miss a rare large loss altogether."
    if fewest is not None and len(summary["differences"]) >= MANY_COMPARISONS:
        yield (
            f"There are {len(summary['differences']):,} comparisons, each of several figures. Where nothing "
            "really differs, one in twenty will look real by chance, and the best setting will look better "
            f"than it is. Check a choice on fresh {sample}s."
        )
