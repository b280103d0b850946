"""What the runs of a study show together."""

from collections.abc import Collection
from decimal import Decimal, localcontext
from itertools import islice

from exchange.clearing.money import Money, amount_text
from pitsim.backtesting.returned import MAX_RETURNED, new_names, numbers_in
from pitsim.study.statistics.break_even import break_even_fees
from pitsim.study.statistics.cautions import cautions
from pitsim.study.statistics.differences import compare
from pitsim.study.statistics.estimates import ARITHMETIC, estimate, exact_mean
from pitsim.study.statistics.findings import findings
from pitsim.study.statistics.focus import Focus
from pitsim.study.statistics.groups import MONEY, Group, Row, by_setting, money_figure
from pitsim.study.statistics.instruments import by_symbol


def summarise(runs: list[Row], has_flow: bool = False, decimals: Collection[str] = ()) -> Row:
    """`has_flow` says that the market's orders came from a file, which no seed changes.

    `decimals` names the numbers that are text in the runs' results.
    """
    focus, names = Focus(runs), _returned_names(runs, decimals)
    renamed = new_names(run.get("result") for run in runs)
    kept = {name: renamed.get(name, name) for name in names[:MAX_RETURNED]}

    def returned(run: Row) -> Row:
        return {kept[name]: number for name, number in numbers_in(run["result"], decimals) if name in kept}

    is_by_file = len({run.get("flow") for run in runs}) > 1
    with localcontext(ARITHMETIC):
        groups = {
            setting: Group(members, is_by_file, returned) for setting, members in by_setting(runs).items()
        }
        means = [_means(group) for group in groups.values()]
        differences, effects = compare(groups)
    sample = "file" if is_by_file else "seed"
    summary: Row = {
        "runs": len(runs),
        "failed": sum(run["status"] != "ok" for run in runs),
        "sample": sample,
        "groups": means,
        "differences": differences,
        "effects": effects,
        "findings": findings(means, effects, sample, focus),
    }
    has_flow = has_flow or any(run.get("flow") or "bent_history" in run for run in runs)
    too_many = f"Only the first {MAX_RETURNED} of the numbers that the algorithm returned are averaged."
    found = cautions(list(groups.values()), summary, has_flow, focus)
    return summary | {"cautions": found + [too_many] * (len(names) > MAX_RETURNED)}


def _returned_names(runs: list[Row], decimals: Collection[str]) -> list[str]:
    """It stops once there are too many."""
    names: dict[str, Decimal] = {}
    for run in runs:
        if run["status"] == "ok" and len(names) <= MAX_RETURNED:
            names.update(islice(numbers_in(run["result"], decimals), MAX_RETURNED + 1))
    return list(names)


def _means(group: Group) -> Row:
    figures = {name: estimate(group.samples(values)) for name, values in group.figures.items() if values}
    in_money = [money_figure(each, kind) for kind in MONEY for each in group.currencies[kind] or ()]
    means: Row = {
        name: figures[name]["mean"] if name in figures else None
        for name in group.figures
        if name not in in_money
    }
    for kind in MONEY:
        if any(f"{kind}_money" in run for run in group.good.values()):
            means[f"{kind}_money"] = _mean_money(group, kind)
    return {
        "policy": group.policy,
        "params": group.params,
        "runs": len(group.good),
        "failed": len(group.runs) - len(group.good),
        "mean": means,
        "figures": figures | break_even_fees(group),
        "by_symbol": by_symbol(group),
    }


def _mean_money(group: Group, kind: str) -> Money | None:
    """To six places. None if any run's is."""
    if (currencies := group.currencies[kind]) is None:
        return None
    means = {each: exact_mean(group.samples(group.figures[money_figure(each, kind)])) for each in currencies}
    return {currency: amount_text(Decimal(f"{mean:.6f}")) for currency, mean in means.items()}
