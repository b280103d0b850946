"""Seeded background traders.

The scripted ones, here, watch a fair value and never the book. So one seed gives one order flow, whatever the policy
and whatever else is trading, and that flow can be compared across policies. Those in `reactive` see the book.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from random import Random
from typing import Annotated

from annotated_types import Interval

from exchange.model.commands import Command
from exchange.model.contracts import Contract
from exchange.traders.agenda import Agenda
from exchange.traders.fair_value import STEP_NS, STEP_S, FairValues
from exchange.traders.market_maker import MarketMaker, Quoter
from exchange.traders.reactive.settings import NAMES, Reactive
from exchange.traders.taker import Taker, start_taking

__all__ = ["Background", "FairValueTrack", "MarketMaker", "Taker", "background_flow", "chosen_symbols"]


@dataclass(frozen=True)
class Background:
    volatility: Annotated[float, Interval(ge=0, le=10)] = 0.7
    market_makers: list[MarketMaker] = field(default_factory=list)
    takers: list[Taker] = field(default_factory=list)
    reactive: list[Reactive] = field(default_factory=list)

    def names(self) -> list[str]:
        return self.scripted_names() + (list(NAMES) if self.reactive else [])

    def scripted_names(self) -> list[str]:
        return [maker.name for maker in self.market_makers] + [taker.name for taker in self.takers]


def chosen_symbols(patterns: list[str] | None, contracts: list[Contract]) -> list[str]:
    """With no patterns, every outright."""
    if patterns is None:
        return [contract.symbol for contract in contracts if not contract.legs]
    return [c.symbol for c in contracts if any(c.symbol == p or fnmatchcase(c.symbol, p) for p in patterns)]


class FairValueTrack:
    """The fair values that `background_flow` follows, at any time from 0. The flow itself runs ahead of the market."""

    def __init__(
        self,
        background: Background,
        contracts: list[Contract],
        seed: int,
        last_prices: Mapping[str, int],
        start_ns: int = 0,
    ) -> None:
        self._values = _fair_values(background, contracts, seed, last_prices, start_ns)
        self.next_step_ns = STEP_NS
        patterns = [maker.symbols for maker in background.market_makers]
        quoted = {symbol for each in patterns for symbol in chosen_symbols(each, contracts)}
        self._known = quoted | {c.symbol for c in contracts if c.legs and quoted.issuperset(c.legs)}

    def move_to(self, time_ns: int) -> None:
        while self.next_step_ns <= time_ns:
            self.next_step_ns += STEP_NS
            self._values.step()

    def value(self, symbol: str) -> float | None:
        """In the contract's integer prices. None if no market maker holds the contract's price to it."""
        return self._values.value(symbol) if symbol in self._known else None


def _fair_values(
    background: Background,
    contracts: list[Contract],
    seed: int,
    last_prices: Mapping[str, int],
    start_ns: int,
) -> FairValues:
    return FairValues(contracts, background.volatility, Random(f"{seed}"), last_prices, start_ns)


def background_flow(
    background: Background,
    contracts: list[Contract],
    seed: int,
    last_prices: Mapping[str, int],
    start_ns: int = 0,
) -> Iterator[Command]:
    """It goes on until all that the traders trade has expired.

    Times count from 0, which is `start_ns` in the market. An order is known by its ClOrdID: its order ID
    is left as 0.
    """
    if not background.scripted_names():
        return iter(())
    agenda = Agenda()
    values = _fair_values(background, contracts, seed, last_prices, start_ns)
    quoters = [
        Quoter(maker, symbol, values, agenda, Random(f"{seed} {maker.name} {symbol}"))
        for maker in background.market_makers
        for symbol in chosen_symbols(maker.symbols, contracts)
    ]
    quoted = {
        symbol for maker in background.market_makers for symbol in chosen_symbols(maker.symbols, contracts)
    }
    taken = {symbol for taker in background.takers for symbol in chosen_symbols(taker.symbols, contracts)}
    traded = quoted | taken
    for taker in background.takers:
        start_taking(
            taker, chosen_symbols(taker.symbols, contracts), values, agenda, Random(f"{seed} {taker.name}")
        )

    def move_values() -> Iterator[Command]:
        if any(not values.has_expired(symbol, agenda.now_ns) for symbol in traded):
            agenda.after(STEP_S, move_values)
        values.step()
        for quoter in quoters:
            yield from quoter.follow_value()

    agenda.after(STEP_S, move_values)
    return agenda.run()
