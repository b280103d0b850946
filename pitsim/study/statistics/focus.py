"""What matters most in a study. The findings, the tables and the page all lead with it.

An execution is judged by its shortfall alone, since profit rewards trading more than was asked for, and slippage
ignores how far the price moved between orders. Anything else is judged by its profit, after any fees.
"""

from decimal import Decimal
from typing import NamedTuple

from pitsim.study.statistics.groups import Row, money_figure


class Headline(NamedTuple):
    name: str
    noun: str
    unit: str
    is_cost: bool
    per: str = ""
    tail: str = ""
    """It follows "more" or "less"."""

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
        self.currencies = sorted(
            {currency for each in positions for currency in each.get("profit_money") or ()}
        )
        """They are those of the contracts that were traded. A venue may list several others."""
        self.has_parent = any("parent" in run for run in good)
        self.has_fees = any(Decimal(fee) for run in good for fee in (run.get("fees_money") or {}).values())
        ticks = {Decimal(each["tick_size"]) for run in good for each in run.get("by_symbol", {}).values()}
        self.unit = "points" if len(ticks) > 1 else "ticks"
        """It is that of slippage and markouts. Ticks of different sizes are never averaged or compared."""
        self.per = " per lot" if self.unit == "ticks" else " per lot of a leg"
        self._is_net_known = all(run.get("net_profit_money") for run in good)
        self.headlines = self._headlines()
        self.lead = self.headlines[0]

    def markout(self, seconds: int) -> str:
        return f"markout_{seconds}s_{self.unit}"

    def _headlines(self) -> list[Headline]:
        paid_in = self.currencies * self.has_fees
        if self.has_parent:
            return [
                SHORTFALL,
                *(
                    Headline(money_figure(each, "fees"), "cost in fees", each, True, tail=" in fees")
                    for each in paid_in
                ),
            ]
        net = [
            Headline(money_figure(each, "net_profit"), "net profit", each, False, tail=" after fees")
            for each in paid_in
        ]
        gross = [GROSS] * (not self._is_net_known) if net else [PROFIT]
        slippage = Headline(
            f"slippage_{self.unit}", "slippage", self.unit, True, self.per, f" slippage{self.per}"
        )
        return [*net, *gross, slippage]
