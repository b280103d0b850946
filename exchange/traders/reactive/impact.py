"""How the lots that the makers have traded move their estimate of every month, in the coarsest ticks.

With `x` the lots that were bought from them in each month, the move is `K x`, and `K` is symmetric and positive
definite. So the move is the gradient of a potential, `x K x / 2`, which is all that it could ever give back.
`K` is small enough that any lots from the makers' quotes cost at least what they add to that potential. Time
only shrinks `x`, and with it the potential.
"""

from math import exp, sqrt
from typing import Final

from exchange.traders.reactive.curve import CurveContract
from exchange.traders.reactive.supply import Supply

CURVE_SHARE: Final = 0.5
"""Of the impact, the part that spreads along the curve as its moves do. The rest spreads as the books do."""

FADING: Final = [(0.6, 120.0), (0.4, 1800.0)]
"""The impact's two parts: the share of each, and the seconds over which it fades."""

MAX_NOISE_TICKS: Final = 0.06
"""The standard deviation that uninformed flow may give to an estimate. More would pay for leaning against it."""


class Impact:
    def __init__(self, months: list[CurveContract], supplies: list[Supply], noise: list[float]) -> None:
        """`noise` has, for each of the supplies, the variance of a second's uninformed lots."""
        self._matrix = _safe_matrix(months, supplies)
        scale = MAX_NOISE_TICKS / max(self._noise_ticks(supplies, noise), MAX_NOISE_TICKS)
        self._matrix = [[each * scale for each in row] for row in self._matrix]
        self._responses = {each.instrument.symbol: self._response(each.instrument) for each in supplies}
        self._parts = [[0.0] * len(months) for _ in FADING]
        self._ticks = [0.0] * len(months)

    def estimate(self, instrument: CurveContract) -> float:
        """The price that the makers quote around."""
        price = instrument.value
        for month, _, units in instrument.months:
            price += units * self._ticks[month]
        return price

    def surplus(self, instrument: CurveContract, lots: int, price: int) -> float:
        """What buying those lots from the makers would cost, over the value and what they add to the potential."""
        response = self._responses[instrument.symbol]
        own = sum([ratio * response[month] for month, ratio, _ in instrument.months])
        return lots * (price - self.estimate(instrument)) * instrument.worth() - own * lots * lots / 2

    def record(self, instrument: CurveContract, lots: int) -> None:
        """Lots that anyone bought from the makers, or if negative, sold to them."""
        response = self._responses[instrument.symbol]
        for place, (share, _) in enumerate(FADING):
            part = self._parts[place]
            self._parts[place] = [part[month] + share * lots * each for month, each in enumerate(response)]
        self._add_up()

    def pass_a_second(self) -> None:
        for place, (_, seconds) in enumerate(FADING):
            kept = exp(-1 / seconds)
            self._parts[place] = [each * kept for each in self._parts[place]]
        self._add_up()

    def _add_up(self) -> None:
        quick, slow = self._parts
        self._ticks = [each + slow[month] for month, each in enumerate(quick)]

    def _response(self, instrument: CurveContract) -> list[float]:
        return [sum([ratio * row[month] for month, ratio, _ in instrument.months]) for row in self._matrix]

    def _noise_ticks(self, supplies: list[Supply], noise: list[float]) -> float:
        memory_s = sum([a * b * s * t / (s + t) for a, s in FADING for b, t in FADING])
        variances = [0.0] * len(self._matrix)
        for supply, variance in zip(supplies, noise, strict=True):
            for month, ticks in enumerate(self._response(supply.instrument)):
                variances[month] += memory_s * variance * ticks * ticks
        return sqrt(max(variances))


def _safe_matrix(months: list[CurveContract], supplies: list[Supply]) -> list[list[float]]:
    """A mix of the books' own impact and the curve's covariance.

    For `n` lots of each contract, either has an `x K x` of at most the sum of `n * n / slope`, which is twice the
    least that those lots cost. The first is the largest matrix of which that is true. The second is scaled to it
    by the Cauchy-Schwarz inequality.
    """
    depth, along_curve = [[0.0] * len(months) for _ in months], 0.0
    for supply in supplies:
        instrument = supply.instrument
        along_curve += supply.slope * sum([(each * instrument.worth()) ** 2 for each in instrument.loadings])
        for month, ratio, _ in instrument.months:
            for other, other_ratio, _ in instrument.months:
                depth[month][other] += supply.slope * ratio * other_ratio
    matrix = _inverse(depth)
    loadings = [[each * month.worth() for each in month.loadings] for month in months]
    for row, one in zip(matrix, loadings, strict=True):
        for place, another in enumerate(loadings):
            covariance = sum([a * b for a, b in zip(one, another, strict=True)])
            row[place] = (1 - CURVE_SHARE) * row[place] + CURVE_SHARE * covariance / along_curve
    return matrix


def _inverse(matrix: list[list[float]]) -> list[list[float]]:
    """Gauss-Jordan elimination, which needs no pivoting for a positive definite matrix."""
    size = len(matrix)
    rows = [row + [float(place == n) for place in range(size)] for n, row in enumerate(matrix)]
    for n in range(size):
        rows[n] = pivot = [each / rows[n][n] for each in rows[n]]
        for other, row in enumerate(rows):
            if other != n and row[n]:
                rows[other] = [each - row[n] * pivot[place] for place, each in enumerate(row)]
    return [row[size:] for row in rows]
