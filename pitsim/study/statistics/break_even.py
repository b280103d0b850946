"""A setting breaks even at the fee that takes its whole mean profit: that profit over its mean lots.

The mean of the runs' own break-even fees would be wrong, since a run of a few lots would weigh as much as one of
thousands. The interval is that of a ratio of means, by the delta method.
"""

from decimal import Decimal

from pitsim.study.statistics.estimates import Estimate, estimate, exact_mean
from pitsim.study.statistics.groups import Group, money_figure

_PLACES = 15
"""Runs that break even at the same fee must not differ by a rounding error."""


def break_even_fees(group: Group) -> dict[str, Estimate]:
    """There is one for each currency that was traded, unless fees were paid or a profit is unknown."""
    if not all("leg_lots" in run for run in group.good.values()):
        return {}
    found = {}
    for currency in group.currencies["profit"] or ():
        lots = {trial: Decimal(run["leg_lots"].get(currency, 0)) for trial, run in group.good.items()}
        # A seed or a file without a trade leaves the ratio as it is, and is no evidence for it.
        traded = {group.sample_of(trial) for trial in lots if lots[trial]}
        if lots := {trial: each for trial, each in lots.items() if group.sample_of(trial) in traded}:
            profits = {trial: group.figures[money_figure(currency)][trial] for trial in lots}
            mean_lots = exact_mean(group.samples(lots))
            fee = exact_mean(group.samples(profits)) / mean_lots
            values = {t: round(fee + (profits[t] - fee * lots[t]) / mean_lots, _PLACES) for t in lots}
            found[money_figure(currency, "break_even_fee")] = estimate(group.samples(values))
    return found
