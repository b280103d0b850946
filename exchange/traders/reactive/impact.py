"""What the market learns from order flow. It moves the whole curve, and is in its coarsest ticks."""

from math import copysign, exp, sqrt
from typing import Final

BEND_LOTS: Final = 50.0
"""Lots here are counted in median orders. Below this many, a square root is nearly a straight line."""

MAKERS_GUESS_TICKS: Final = 0.5
MAKERS_GUESS_FADES_S: Final = 60.0
PRESSURE_TICKS: Final = 0.3
PRESSURE_FADES_S: Final = 300.0
LOTS_FOR_A_LASTING_TICK: Final = 1500.0


class Impact:
    def __init__(self, median_order: int) -> None:
        self._median_order = median_order
        self._taken = self._taken_by_clients = 0.0
        self._clients_position = 0

    def record_taken(self, lots: int) -> None:
        """Lots that anyone's incoming order bought, or if negative, sold."""
        self._taken += lots / self._median_order

    def record_clients_fill(self, lots: int, was_taken: bool) -> None:
        """A passive fill builds no pressure, but does undo it, or it would pay to lift the price and then offer."""
        self._clients_position += lots
        before, after = self._taken_by_clients, self._taken_by_clients + lots / self._median_order
        self._taken_by_clients = after if was_taken else min(max(after, min(before, 0.0)), max(before, 0.0))

    def pass_a_second(self) -> None:
        self._taken *= exp(-1 / MAKERS_GUESS_FADES_S)
        self._taken_by_clients *= exp(-1 / PRESSURE_FADES_S)

    def makers_guess(self) -> float:
        """Glosten and Milgrom's: whoever has been taking may know something."""
        return MAKERS_GUESS_TICKS * _square_root_law(self._taken)

    def of_clients(self) -> float:
        """Everyone believes this. The lasting part is Kyle's, and linear, so that no round trip can gain by it."""
        lasting = self._clients_position / self._median_order / LOTS_FOR_A_LASTING_TICK
        return lasting + PRESSURE_TICKS * _square_root_law(self._taken_by_clients)


def _square_root_law(lots: float) -> float:
    return copysign(sqrt(1 + abs(lots) / BEND_LOTS) - 1, lots)
