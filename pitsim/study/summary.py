"""What the runs of a study show together."""

from decimal import Decimal, localcontext

from exchange.clearing.money import Money, amount_text
from pitsim.study.statistics.cautions import cautions
from pitsim.study.statistics.differences import compare
from pitsim.study.statistics.estimates import ARITHMETIC, estimate, exact_mean
from pitsim.study.statistics.findings import findings
from pitsim.study.statistics.groups import Group, Row, by_setting, money_figure


def summarise(runs: list[Row], has_flow: bool = False) -> Row:
    """`has_flow` says that the market's orders came from a file, which no seed changes."""
    is_by_file = len({run.get("flow") for run in runs}) > 1
    with localcontext(ARITHMETIC):
        groups = {setting: Group(members, is_by_file) for setting, members in by_setting(runs).items()}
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
        "findings": findings(means, effects, sample),
    }
    has_flow = has_flow or any(run.get("flow") or "bent_history" in run for run in runs)
    return summary | {"cautions": cautions(list(groups.values()), summary, has_flow)}


def _means(group: Group) -> Row:
    figures = {name: estimate(group.samples(values)) for name, values in group.figures.items() if values}
    in_money = [money_figure(currency) for currency in group.currencies or ()]
    means: Row = {
        name: figures[name]["mean"] if name in figures else None
        for name in group.figures
        if name not in in_money
    }
    if any("profit_money" in run for run in group.good.values()):
        means["profit_money"] = _mean_money(group)
    return {
        "policy": group.policy,
        "params": group.params,
        "runs": len(group.good),
        "failed": len(group.runs) - len(group.good),
        "mean": means,
        "figures": figures,
    }


def _mean_money(group: Group) -> Money | None:
    """To six places. None if any run's is."""
    if group.currencies is None:
        return None
    means = {each: exact_mean(group.samples(group.figures[money_figure(each)])) for each in group.currencies}
    return {currency: amount_text(Decimal(f"{mean:.6f}")) for currency, mean in means.items()}
