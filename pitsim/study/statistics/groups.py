"""The runs of one setting: a policy and a set of parameters."""

import json
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from pitsim.study.statistics.estimates import Samples

Row = dict[str, Any]
"""A run, or a part of the summary, as it is in the JSON."""

FIGURES = (
    "bought",
    "sold",
    "profit_points",
    "passive_share",
    "fill_rate",
    "time_to_fill_s",
    "slippage_ticks",
    "slippage_points",
    "max_drawdown_points",
    "peak_position",
)
MONEY = ("profit", "fees", "net_profit")
"""A run has each by currency, under a key such as `fees_money`."""

Setting = frozenset[tuple[str | None, str]]
"""Each parameter's name with its value as JSON, and None with the policy."""


class Trial(NamedTuple):
    """What two runs of different settings must share to be a pair."""

    flow: str | None
    seed: int
    repeat: int
    """Above 0 only where several values of a parameter are shown alike."""


class Group:
    def __init__(
        self, runs: list[Row], is_by_file: bool, returned: Callable[[Row], Row] = lambda run: {}
    ) -> None:
        """`returned` gives the figures in a run's result."""
        self.policy: str | None = runs[0]["policy"]
        self.params: dict[str, object] = runs[0]["params"]
        self.runs = runs
        self.good: dict[Trial, Row] = {}
        self.has_repeats = False
        seen: dict[Hashable, int] = {}
        for run in runs:
            place = run.get("flow"), run["seed"]
            repeat = seen[place] = seen.get(place, -1) + 1
            self.has_repeats |= repeat > 0
            if run["status"] == "ok":
                self.good[Trial(*place, repeat)] = run
        self._is_by_file = is_by_file
        self.figures: dict[str, dict[Trial, Decimal]] = {}
        """A run that lacks a figure, as one with no fills lacks slippage, is not under its name."""
        for trial, run in self.good.items():
            for name, value in (figures_of(run, kinds_of_money=()) | returned(run)).items():
                values = self.figures.setdefault(name, {})
                if value is not None:
                    values[trial] = value
        self.currencies = {kind: _currencies_of_all(self.good.values(), kind) for kind in MONEY}
        for kind, currencies in self.currencies.items():
            for currency in currencies or ():
                self.figures[money_figure(currency, kind)] = {
                    trial: Decimal(run[f"{kind}_money"][currency]) for trial, run in self.good.items()
                }

    def sample_of(self, trial: Trial) -> Hashable:
        return trial.flow if self._is_by_file else trial.seed

    def samples(self, values: dict[Trial, Decimal]) -> Samples:
        samples: Samples = {}
        for trial, value in values.items():
            samples.setdefault(self.sample_of(trial), []).append(value)
        return samples

    def do_seeds_matter(self) -> bool | None:
        """None if no file was run with two seeds."""
        firsts: dict[str | None, Trial] = {}
        matter = None
        for trial, run in self.good.items():
            first = firsts.setdefault(trial.flow, trial)
            if first.seed != trial.seed:
                differs = any(values.get(trial) != values.get(first) for values in self.figures.values())
                if differs or run["digest"] != self.good[first]["digest"]:
                    return True
                matter = False
        return matter


def by_setting(runs: list[Row]) -> dict[Setting, list[Row]]:
    members: dict[Setting, list[Row]] = {}
    for run in runs:
        members.setdefault(setting_of(run), []).append(run)
    return members


def setting_of(row: Row) -> Setting:
    return frozenset(
        (name, json.dumps(value)) for name, value in ((None, row["policy"]), *row["params"].items())
    )


def figures_of(
    run: Row, kinds_of_money: Iterable[str] = (*MONEY, "break_even_fee")
) -> dict[str, Decimal | None]:
    """They are those of a run, or of one instrument in it, each under a name of its own."""
    flat = {name: run[name] for name in FIGURES if name in run}
    for unit in ("ticks", "points"):
        flat |= {f"markout_{after}_{unit}": value for after, value in run.get(f"markout_{unit}", {}).items()}
    if parent := run.get("parent"):
        flat |= {"shortfall_points": parent["shortfall_points"], "parent_done": parent["done"]}
    for kind, row in (
        *((kind, run) for kind in (*kinds_of_money, "max_drawdown")),
        ("shortfall", parent or {}),
    ):
        flat |= {
            money_figure(each, kind): amount for each, amount in (row.get(f"{kind}_money") or {}).items()
        }
    return {name: None if value is None else Decimal(str(value)) for name, value in flat.items()}


def money_figure(currency: str, kind: str = "profit") -> str:
    return f"{kind}_money_{currency}"


def _currencies_of_all(runs: Iterable[Row], kind: str) -> list[str] | None:
    """None unless every run's money is known, in the same currencies."""
    found = {None if (money := run.get(f"{kind}_money")) is None else tuple(money) for run in runs}
    only = found.pop() if len(found) == 1 else None
    return None if only is None else list(only)
