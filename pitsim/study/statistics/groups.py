"""The runs of one setting: a policy and a set of parameters."""

import json
from collections.abc import Hashable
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
)

Setting = frozenset[tuple[str | None, str]]
"""Each parameter's name with its value as JSON, and None with the policy."""


class Trial(NamedTuple):
    """What two runs of different settings must share to be a pair."""

    flow: str | None
    seed: int
    repeat: int
    """Above 0 only where several values of a parameter are shown alike."""


class Group:
    def __init__(self, runs: list[Row], is_by_file: bool) -> None:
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
            for name, value in figures_of(run).items():
                values = self.figures.setdefault(name, {})
                if value is not None:
                    values[trial] = Decimal(str(value))
        self.currencies = _currencies_of_all(list(self.good.values()))
        for currency in self.currencies or ():
            self.figures[money_figure(currency)] = {
                trial: Decimal(run["profit_money"][currency]) for trial, run in self.good.items()
            }

    def samples(self, values: dict[Trial, Decimal]) -> Samples:
        samples: Samples = {}
        for trial, value in values.items():
            samples.setdefault(trial.flow if self._is_by_file else trial.seed, []).append(value)
        return samples

    def do_seeds_matter(self) -> bool | None:
        """None if no file was run with two seeds."""
        firsts: dict[str | None, tuple[int, Row]] = {}
        matter = None
        for trial, run in self.good.items():
            seed, first = firsts.setdefault(trial.flow, (trial.seed, run))
            if seed != trial.seed:
                if run["digest"] != first["digest"] or figures_of(run) != figures_of(first):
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


def figures_of(run: Row) -> dict[str, float | None]:
    flat = {name: run[name] for name in FIGURES} | {
        f"markout_{k}_ticks": v for k, v in run["markout_ticks"].items()
    }
    return {name: None if value is None else float(value) for name, value in flat.items()}


def money_figure(currency: str) -> str:
    return f"profit_money_{currency}"


def _currencies_of_all(runs: list[Row]) -> list[str] | None:
    """None unless every run's money is known, in the same currencies."""
    kinds = {None if (money := run.get("profit_money")) is None else tuple(money) for run in runs}
    only = kinds.pop() if len(kinds) == 1 else None
    return None if only is None else list(only)
