"""A mean with its 95% confidence interval.

The arithmetic is decimal. It is then the same everywhere, and differences that are equal stay equal,
where floats would give them a spread of rounding errors.
"""

from collections.abc import Collection, Hashable
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import TypedDict

from pitsim.study.statistics.student import t_quantile

ARITHMETIC = Context(prec=40, rounding=ROUND_HALF_EVEN)

Samples = dict[Hashable, list[Decimal]]
"""Values by seed, or by file. Those in one list are not independent, so their mean is one sample."""


class Estimate(TypedDict):
    mean: float
    margin: float | None
    """Half the width of the interval. None if there is one sample, or all are the same."""
    samples: int
    values: int
    """The runs, or pairs of runs, that went into the samples."""


def estimate(samples: Samples) -> Estimate:
    means = [_mean(values) for values in samples.values()]
    mean, margin, count = means[0], None, len(means)
    if means.count(mean) < count:
        mean = _mean(means)
        variance = sum(((each - mean) ** 2 for each in means), Decimal()) / (count - 1)
        margin = float(f"{t_quantile(count - 1) * float((variance / count).sqrt()):.6g}")
    shown = round(float(mean), max(6, 5 - mean.adjusted()) if mean.adjusted() > -25 else 0) + 0.0
    return Estimate(mean=shown, margin=margin, samples=count, values=sum(map(len, samples.values())))


def exact_mean(samples: Samples) -> Decimal:
    return _mean([_mean(values) for values in samples.values()])


def is_clear(found: Estimate) -> bool:
    """Whether there is an interval, and zero is outside it."""
    return found["margin"] is not None and abs(found["mean"]) > found["margin"]


def _mean(values: Collection[Decimal]) -> Decimal:
    return next(iter(values)) if len(values) == 1 else sum(values, Decimal()) / len(values)
