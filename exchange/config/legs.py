"""What can be wrong with a strategy's legs or its tick, in words for whoever wrote the venue."""

from collections.abc import Mapping
from typing import Final

from exchange.config.instruments import StrategySettings
from exchange.errors import suggest
from exchange.model.contracts import Contract
from exchange.model.prices import Tick
from exchange.model.strategies import RATIOS, Formula, Kind

PACK_LEGS: Final = 4
FEWEST_BUNDLE_LEGS: Final = 8


def problem_with_legs(
    settings: StrategySettings, listed: Mapping[str, Contract], start_ns: int, advise: bool
) -> str | None:
    kind, legs = settings.kind, settings.legs
    if kind is Kind.BUNDLE:
        if len(legs) < FEWEST_BUNDLE_LEGS:
            return f"a bundle has {FEWEST_BUNDLE_LEGS} legs or more, not {len(legs)}."
    elif len(legs) != (wanted := len(RATIOS[kind]) if kind in RATIOS else PACK_LEGS):
        return f"a {kind} has {wanted} legs, not {len(legs)}. Name each once."
    for leg in legs:
        if leg not in listed:
            outrights = [symbol for symbol, contract in listed.items() if not contract.legs]
            return f"unknown leg '{leg}'.{suggest(leg, outrights) if advise else ''}"
        if listed[leg].legs:
            return f"the leg '{leg}' is itself a spread. Legs must be outright contracts."
        if listed[leg].reference_price is None:
            return f"the leg '{leg}' has no reference_price. It prices the legs before their first trade."
        if listed[leg].has_expired(start_ns):
            return f"the leg '{leg}' has expired before the market starts. Remove it, or set an earlier start_time."
        if legs.count(leg) > 1 and kind is Kind.CALENDAR:
            return f"both legs are '{leg}'. A spread needs two different contracts."
        if legs.count(leg) > 1:
            return f"the leg '{leg}' is repeated. A {kind} needs {len(legs)} different contracts."
    return None


def problem_with_tick(settings: StrategySettings, tick: Tick, formula: Formula) -> str | None:
    """Two orders can meet at any of the strategy's ticks, and every leg must then be on its own."""
    if formula.can_split(tick.step):
        return None
    sizes, finest = ", ".join(map(str, formula.leg_ticks)), abs(formula.weights[formula.finest_leg()])
    if not formula.can_split(finest):
        return f"no tick can work for '{settings.symbol}': its legs' tick sizes ({sizes}) are not multiples of each other."
    return (
        f"a tick of {tick} cannot work for '{settings.symbol}', since it cannot be split among legs with ticks of "
        f"{sizes}. Give a tick_size that is a multiple of {tick.format(finest)}."
    )
