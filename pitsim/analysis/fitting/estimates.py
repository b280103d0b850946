"""A month's settings: a first guess from its real figures, and a correction after each trial."""

from math import exp, log, sqrt
from statistics import NormalDist, fmean
from typing import Any, Final

from exchange.model.contracts import Contract
from pitsim.analysis.fitting.measuring import MonthFigures
from pitsim.analysis.fitting.trial import TrialMonth

QUANTILES: Final = [NormalDist().inv_cdf((place + 0.5) / 400) for place in range(400)]
SKEWS: Final = [tenths / 10 for tenths in range(5, 21)]
SHARE_AT_BEST: Final = 0.55
"""About this much of `depth` stands at the best price on average, since the nearer orders need more room."""
CANCELS_A_RENEWAL: Final = 0.12
"""A renewal cancels about this share of `depth` at the best price."""
MAX_STEP: Final = 3.0
"""One trial changes no setting by a larger factor."""


class MonthEstimate:
    """Prices are in the month's own ticks."""

    def __init__(self, real: MonthFigures, busiest: MonthFigures) -> None:
        """A month with too few trades to show their sizes gets those of the busiest."""
        self.real = real
        self.typical_order = real.typical_order or busiest.typical_order or 1.0
        self.mean_order = real.mean_order or busiest.mean_order or 1.0
        self.orders_per_minute = max(real.orders_per_minute, 0.001)
        self.volatility = _of_value(real.volatility)
        self.depth = real.depth / SHARE_AT_BEST
        self.spread = real.spread
        self.renewals = (real.cancels_per_minute or 0.0) / (CANCELS_A_RENEWAL * self.depth)
        self._minutes_tried = 0.0

    def correct(self, trial: TrialMonth) -> None:
        real, simulated = self.real, trial.figures
        if simulated is None:
            return
        others = simulated.orders_per_minute - trial.uninformed_per_minute
        self.orders_per_minute = max(real.orders_per_minute - others, real.orders_per_minute / 10, 0.001)
        self.typical_order *= _step(real.typical_order, simulated.typical_order)
        self.mean_order *= _step(real.mean_order, simulated.mean_order)
        # A mid that seldom moves gives a noisy figure, so every trial counts, by its length.
        implied = trial.value_volatility * _step(_of_value(real.volatility), _of_value(simulated.volatility))
        self._minutes_tried += simulated.minutes
        self.volatility += (implied - self.volatility) * simulated.minutes / self._minutes_tried
        deeper = _step(real.depth, simulated.depth)
        self.depth = max(round(self.depth), 1) * deeper
        self.spread = max(self.spread + real.spread - simulated.spread, 1.0)
        self.renewals *= _step(real.cancels_per_minute, simulated.cancels_per_minute) / deeper


def settings_of(product: str, months: list[Contract], estimates: dict[str, MonthEstimate]) -> dict[str, Any]:
    """Returns an entry of `background.reactive`. A month with no estimate is like the nearest, but hardly trades."""
    known = [place for place, month in enumerate(months) if month.symbol in estimates]
    models = [months[min(known, key=lambda each: abs(each - place))] for place in range(len(months))]
    each_month = [estimates[model.symbol] for model in models]
    busiest = max(each_month, key=lambda each: each.real.orders)
    skew = min(SKEWS, key=lambda skew: abs(_mean_order(busiest.typical_order, skew) - busiest.mean_order))
    coarsest = max([month.tick.size for month in months])
    sizes = [_median_order(each.typical_order, skew) for each in each_month]
    rates = [each.orders_per_minute if n in known else 0.0 for n, each in enumerate(each_month)]
    moves = [estimates[model.symbol].volatility * float(model.tick.size / coarsest) for model in models]
    settings: dict[str, Any] = {
        "product": product,
        "size": _rounded(max(sizes), 0.1, 10_000),
        "size_skew": skew,
        "orders_per_minute": _rounded(sum(rates), 0.1, 6000),
        "volatility": _rounded(max(moves), 0, 100),
    }
    if len(months) > 1:
        settings["relative_size"] = _relative(sizes)
        settings["relative_activity"] = _relative(rates)
        settings["relative_volatility"] = _relative(moves)
    settings["depth"] = [min(max(round(each.depth), 1), 1_000_000) for each in each_month]
    settings["spread"] = [_rounded(each.spread, 1, 1000) for each in each_month]
    if all(each.real.cancels_per_minute is not None for each in each_month):
        settings["renewals_per_minute"] = [
            _rounded(each.renewals if n in known else 0.0, 0.01, 6000) for n, each in enumerate(each_month)
        ]
    return settings


def _step(real: float | None, simulated: float | None) -> float:
    if real is None or simulated is None or real == simulated:
        return 1.0
    return min(max(real / simulated, 1 / MAX_STEP), MAX_STEP) if simulated else MAX_STEP


def _of_value(of_mid: float) -> float:
    """Returns roughly the value's volatility that gives the mid's, which moves by whole ticks and so moves more."""
    return of_mid**2 / 0.75 if of_mid**2 < 0.3 else sqrt(of_mid**2 - 0.14)


def _orders(median: float, skew: float) -> list[int]:
    return [max(round(median * exp(skew * each)), 1) for each in QUANTILES]


def _median_order(typical: float, skew: float) -> float:
    """Returns the median whose orders have that geometric mean once they are whole lots. It is found by bisection."""
    low, high = 0.1, 10_000.0
    for _ in range(14):
        middle = sqrt(low * high)
        low, high = (middle, high) if fmean(map(log, _orders(middle, skew))) < log(typical) else (low, middle)
    return high


def _mean_order(typical: float, skew: float) -> float:
    return fmean(_orders(_median_order(typical, skew), skew))


def _relative(figures: list[float]) -> list[float]:
    """The largest is 100, so that the least allowed is a ten-thousandth of it."""
    return [_rounded(100 * each / max(figures), 0.01, 100) if max(figures) else 100 for each in figures]


def _rounded(figure: float, least: float, most: float) -> float:
    """It keeps three significant digits, and a whole number is written as one."""
    near = float(f"{min(max(figure, least), most):.3g}")
    return int(near) if near.is_integer() else near
