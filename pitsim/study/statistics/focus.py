"""What matters most in a study. The findings, the tables and the page all lead with it.

An execution is judged by its shortfall alone, since profit rewards trading more than was asked for, and slippage
ignores how far the price moved between orders. Anything else is judged by its profit, after any fees.
Points lead only while a point is worth the same throughout the study, or money is not known.
"""

from collections.abc import Hashable
from decimal import Decimal
from typing import NamedTuple

from pitsim.study.statistics.groups import Row, figures_of, money_figure


class Headline(NamedTuple):
    name: str
    noun: str
    unit: str
    is_cost: bool
    per: str = ""
    tail: str = ""
    """It follows "more" or "less"."""

    @property
    def is_money(self) -> bool:
        return "_money_" in self.name

    @property
    def subject(self) -> str:
        """It is the noun for a sentence that has no amount to name the currency."""
        return self.noun + f" in {self.unit}" * self.is_money

    @property
    def title(self) -> str:
        return self.noun.capitalize()

    @property
    def caption(self) -> str:
        unit = self.unit + (self.per or " × lots" * (self.unit == "points"))
        return f"{unit}; {'less' if self.is_cost else 'more'} is better"


PROFIT = Headline("profit_points", "profit", "points", is_cost=False)
GROSS = PROFIT._replace(noun="profit before fees", tail=" before fees")
SHORTFALL = Headline("shortfall_points", "shortfall", "points", is_cost=True, tail=" shortfall")


class Focus:
    def __init__(self, runs: list[Row]) -> None:
        good = [run for run in runs if run["status"] == "ok"]
        positions = (each for run in good if run.get("profit_money") for each in run.get("positions", ()))
        contracts = {each for run in good for each in _point_values(run)}
        worths = {worth for _, worth in contracts}
        self.currencies = sorted(
            {currency for each in positions for currency in each.get("profit_money") or ()}
            | {currency for worth in worths for currency, _ in worth}
        )
        """They are those of the contracts that were traded. A venue may list several others."""
        self.is_in_money = len(worths) > 1 and all(worths)
        """A point is not worth the same in all that was traded, so money takes the place of points."""
        self.are_points_in_doubt = len(contracts) > 1 and not all(worths)
        self.has_parent = any("parent" in run for run in good)
        self.has_fees = any(Decimal(fee) for run in good for fee in (run.get("fees_money") or {}).values())
        ticks = {Decimal(each["tick_size"]) for run in good for each in run.get("by_symbol", {}).values()}
        self.unit = "points" if len(ticks) > 1 else "ticks"
        """It is that of slippage and markouts. Ticks of different sizes are never averaged or compared."""
        self.per = " per lot" if self.unit == "ticks" else " per lot of a leg"
        self._is_net_known = all(run.get("net_profit_money") for run in good)
        if self.currencies[1:]:
            kind = "shortfall" if self.has_parent else "net_profit" if self.has_fees else "profit"
            self.currencies = _most_telling_first(self.currencies, kind, good)
        self.headlines = self._headlines()
        self.lead = self.headlines[0]

    def markout(self, seconds: int) -> str:
        return f"markout_{seconds}s_{self.unit}"

    def _headlines(self) -> list[Headline]:
        paid_in = self.currencies * self.has_fees
        if self.has_parent:
            return [
                *self._in_its_unit(SHORTFALL, "shortfall"),
                *(
                    Headline(money_figure(each, "fees"), "cost in fees", each, True, tail=" in fees")
                    for each in paid_in
                ),
            ]
        net = [
            Headline(money_figure(each, "net_profit"), "net profit", each, False, tail=" after fees")
            for each in paid_in
        ]
        gross = [GROSS] * (not self._is_net_known) if net else self._in_its_unit(PROFIT, "profit")
        if self.is_in_money:
            return net or gross
        slippage = Headline(
            f"slippage_{self.unit}", "slippage", self.unit, True, self.per, f" slippage{self.per}"
        )
        return [*net, *gross, slippage]

    def _in_its_unit(self, headline: Headline, kind: str) -> list[Headline]:
        if not self.is_in_money:
            return [headline]
        return [headline._replace(name=money_figure(each, kind), unit=each) for each in self.currencies]


def _point_values(run: Row) -> list[tuple[str, tuple[tuple[str, str], ...]]]:
    """Each outright comes with its currency and its point value, or with nothing if those are not known."""
    values = run.get("point_values") or {
        each["symbol"]: None for each in run.get("positions", ()) if "symbol" in each
    }
    return [(symbol, tuple((worth or {}).items())) for symbol, worth in values.items()]


def _most_telling_first(currencies: list[str], kind: str, runs: list[Row]) -> list[str]:
    """A currency tells as much as the settings differ in it. With no rates of exchange, amounts count at par."""
    figures = [((run.get("flow"), run["seed"]), figures_of(run, ("profit", "net_profit"))) for run in runs]

    def weight(currency: str) -> tuple[Decimal, Decimal]:
        trials: dict[Hashable, list[Decimal]] = {}
        for trial, each in figures:
            trials.setdefault(trial, []).append(each.get(money_figure(currency, kind)) or Decimal())
        spread = sum((max(each) - min(each) for each in trials.values()), Decimal())
        return spread, sum((abs(each[0]) for each in trials.values()), Decimal())

    return sorted(currencies, key=weight, reverse=True)
