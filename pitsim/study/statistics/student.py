"""Student's t distribution, as far as a 95% interval needs it."""

from functools import cache
from math import atan, cos, pi, sin, sqrt

NORMAL_QUANTILE = 1.959963984540054
MAX_SOLVED_EXACTLY = 100


@cache
def t_quantile(degrees: int) -> float:
    """The t that 95% of the distribution lies within. It has six places, so that every platform agrees."""
    if degrees > MAX_SOLVED_EXACTLY:
        return round(_expansion(degrees), 6)
    low, high = NORMAL_QUANTILE, 13.0
    while high - low > 1e-11:
        middle = (low + high) / 2
        low, high = (middle, high) if _share_within(middle, degrees) < 0.95 else (low, middle)
    return round(low, 6)


def _share_within(t: float, degrees: int) -> float:
    """With whole degrees of freedom, the integral is a finite series in the cosine of this angle."""
    angle, is_odd = atan(t / sqrt(degrees)), degrees % 2
    series, term = 0.0, cos(angle) if is_odd else 1.0
    for power in range(is_odd, degrees - 1, 2):
        series += term
        term *= cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + sin(angle) * series) * 2 / pi if is_odd else sin(angle) * series


def _expansion(degrees: int) -> float:
    """Fisher's, about the normal quantile."""
    z = NORMAL_QUANTILE
    return (
        z
        + (z**3 + z) / (4 * degrees)
        + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * degrees**2)
        + (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / (384 * degrees**3)
    )
