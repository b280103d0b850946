"""Fits reactive traders to market data, by simulating them and correcting their settings a few times."""

from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from pydantic import TypeAdapter

from exchange.config import Venue
from exchange.model.contracts import Contract
from exchange.replay.entries import SkippedRecords
from exchange.replay.recorded.recording import Recording
from exchange.traders.reactive.curve import months_of
from exchange.traders.reactive.settings import Reactive
from pitsim.analysis.fitting.estimates import MonthEstimate, settings_of
from pitsim.analysis.fitting.measuring import FEWEST_ORDERS, MonthFigures, MonthMeter, ProductMeter
from pitsim.analysis.fitting.trial import Trial, TrialMonth

__all__ = ["ComparedFigure", "FittedTraders", "fit_traders"]

TRIALS: Final = [(30, 5_000), (60, 10_000), (120, 20_000), (240, 40_000)]
CHECK: Final = (480, 100_000)
"""Each simulation stops at so many minutes, or so many updates of its feed."""
TOLERANCE: Final = 0.25
ENOUGH_ORDERS: Final = 200
ENOUGH_MINUTES: Final = 30

FIGURES: Final = {
    "typical_order": "typical order, lots",
    "mean_order": "mean order, lots",
    "orders_per_minute": "orders a minute",
    "volatility": "volatility, ticks",
    "depth": "depth at best, lots",
    "spread": "spread, ticks",
    "cancels_per_minute": "lots cancelled a minute",
}
SOURCES: Final = {
    "size": "fitted to the typical order that traded",
    "size_skew": "fitted to the mean order of the busiest month",
    "orders_per_minute": "fitted to the orders that traded, in open time",
    "volatility": "fitted to the mid's moves over a minute",
    "relative_size": "fitted to each month's typical order",
    "relative_activity": "fitted to each month's orders",
    "relative_volatility": "fitted to each month's moves",
    "depth": "fitted to the lots at the best prices",
    "spread": "fitted to the mean spread",
    "renewals_per_minute": "fitted to the lots cancelled at the best prices",
}


class ComparedFigure(NamedTuple):
    """A figure is None where it cannot be known, and then so is the verdict."""

    symbol: str
    figure: str
    real: float | None
    simulated: float | None
    is_within_a_quarter: bool | None


@dataclass(frozen=True)
class FittedTraders:
    product: str
    settings: dict[str, Any] = field(default_factory=dict)
    """It is one entry of `background.reactive`, or empty if the product could not be fitted."""
    sources: dict[str, str] = field(default_factory=dict)
    comparison: list[ComparedFigure] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def fit_traders(
    recording: Recording, venue: Venue, products: dict[str, dict[str, str]]
) -> list[FittedTraders]:
    """`products` gives, for each product's months that have data, the recording's symbol for the venue's."""
    listed = {contract.symbol: contract for contract in venue.contracts}
    only_at_trades = set(recording.seen_only_at_trades())
    meters: dict[str, MonthMeter] = {}
    readers: dict[str, ProductMeter] = {}
    for symbols in products.values():
        reader = ProductMeter({}, recording.knows)
        for symbol, recorded in symbols.items():
            if (contract := recording.contracts.get(recorded)) is not None:
                ticks_a_unit = float(contract.tick.size / contract.tick.step / listed[symbol].tick.size)
                meter = MonthMeter(ticks_a_unit, recorded in only_at_trades)
                meters[symbol] = reader.months[recorded] = meter
                readers[recorded] = reader
    for event in recording.mbo_events(SkippedRecords()) if readers else ():
        if event.symbol in readers:
            readers[event.symbol].follow(event)
    return [_fit(product, venue, meters) for product in products]


def _fit(product: str, venue: Venue, meters: dict[str, MonthMeter]) -> FittedTraders:
    months = months_of(product, venue.contracts)
    real = {m.symbol: each for m in months if m.symbol in meters and (each := meters[m.symbol].figures())}
    busiest = max(real.values(), key=lambda each: each.orders, default=None)
    if busiest is None or busiest.typical_order is None:
        needed = f"three minutes of open trading with both sides quoted, and {FEWEST_ORDERS} trades"
        return FittedTraders(product, notes=[f"{product} has no traders, since no month has {needed}."])
    if unpriced := [month.symbol for month in months if month.reference_price is None]:
        return FittedTraders(product, notes=[f"{product} has no traders, since {unpriced[0]} has no price."])
    estimates = {symbol: MonthEstimate(figures, busiest) for symbol, figures in real.items()}
    measured = [month for month in months if month.symbol in real]
    only_at_trades = {symbol for symbol in real if meters[symbol].only_at_trades}

    def simulate(seed: int, bounds: tuple[int, int]) -> dict[str, TrialMonth]:
        settings = TypeAdapter(Reactive).validate_python(settings_of(product, measured, estimates))
        return Trial(venue, measured, settings, only_at_trades, seed).run(*bounds)

    for seed, bounds in enumerate(TRIALS, start=1):
        for symbol, month in simulate(seed, bounds).items():
            estimates[symbol].correct(month)
    checked = {symbol: month.figures for symbol, month in simulate(0, CHECK).items()}
    settings = settings_of(product, months, estimates)
    return FittedTraders(
        product,
        settings,
        {key: source for key, source in SOURCES.items() if key in settings},
        [_compared(symbol, name, real[symbol], checked[symbol]) for symbol in real for name in FIGURES],
        _notes(product, months, real, checked),
    )


def _compared(symbol: str, name: str, real: MonthFigures, simulated: MonthFigures | None) -> ComparedFigure:
    wanted, got = getattr(real, name), getattr(simulated, name, None)
    is_near = None if wanted is None or got is None else abs(got - wanted) <= TOLERANCE * wanted
    return ComparedFigure(symbol, FIGURES[name], wanted and round(wanted, 2), got and round(got, 2), is_near)


def _notes(
    product: str,
    months: list[Contract],
    real: dict[str, MonthFigures],
    checked: dict[str, MonthFigures | None],
) -> list[str]:
    real_minutes = max([each.minutes for each in real.values()])
    minutes = max([each.minutes for each in checked.values() if each], default=0.0)
    notes = [
        f"{product} is fitted to {real_minutes:,.0f} minutes of open trading, "
        f"and compared with {minutes:,.0f} simulated minutes on a seed that the fit did not use."
    ]
    for symbols, text in (
        (
            [month.symbol for month in months if month.symbol not in real],
            "Too little data to fit {}: each is quoted like the nearest fitted month, and hardly trades.",
        ),
        (
            [s for s, each in real.items() if each.orders < ENOUGH_ORDERS or each.minutes < ENOUGH_MINUTES],
            f"Under {ENOUGH_ORDERS} trades or {ENOUGH_MINUTES} minutes make the fit rough for {{}}.",
        ),
        (
            [symbol for symbol, each in real.items() if each.typical_order is None],
            "Too few trades to fit the order sizes of {}: they are the busiest month's.",
        ),
        (
            [symbol for symbol, each in real.items() if each.cancels_per_minute is None],
            "The data shows the book of {} only at trades. So depth, spread and volatility are measured there, "
            "and the product's cancel rate is not fitted.",
        ),
    ):
        notes += [text.format(", ".join(symbols))] if symbols else []
    return notes
