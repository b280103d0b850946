"""How much the makers will show in a contract, and how far from their estimate each order has to be.

The rule is that to take `n` lots from one side costs at least `n * n / (2 * slope)` over the estimate.
`impact.py` derives the price's response from the same slopes.
"""

from math import ceil
from typing import Final

from exchange.allocation import Policy
from exchange.allocation.sharing import allocate
from exchange.model.strategies import Kind
from exchange.traders.reactive.curve import ACTIVITY_OF_A_STRATEGY, CurveContract
from exchange.traders.reactive.settings import CURVE_MAKER, MONTH_MAKERS, MakerStyle

NARROWEST_TICKS: Final = 0.5
FULL_LOTS: Final = 250
"""In median orders: all that is shown over one tick of the busiest month."""

FULL_AT: Final = 0.75
"""A price has all its orders once it is this part of the spread away from the estimate."""

DEPTH_OF_KIND: Final = {
    Kind.CALENDAR: 1.0,
    Kind.BUTTERFLY: 0.25,
    Kind.CONDOR: 0.25,
    Kind.PACK: 1.5,
    Kind.BUNDLE: 1.0,
}
"""Against its legs' depth. A pack's or bundle's counts the lots of all its legs, and a wide calendar has less."""

BUSY_FROM: Final = 0.6
SMALL_SHARE: Final = 0.1
SMALL_RANGE: Final = 15.0
LARGE_RANGE: Final = 1.8
"""Small orders have that share of the lots. In each class, the largest is so many times the smallest."""

MONTH_LEVELS: Final = 2
STRATEGY_LEVELS: Final = 3
"""The prices at which each large order stands. A small one stands at one."""

WANTED_LOTS: Final = 4
INCOMING_LOTS: Final = 10
LARGEST_LOTS: Final = 60
"""In median orders: a maker wants 4 from an incoming order of 10, and will show up to 60 to get them."""


class Slot:
    """Room for one order at each of `levels` prices, which are at least `edge` units from the estimate."""

    def __init__(self, style: MakerStyle, lots: int, edge: float, levels: int) -> None:
        self.style = style
        self.lots = lots
        self.edge = edge
        self.levels = levels


class Supply:
    def __init__(self, instrument: CurveContract, median_order: int) -> None:
        self.instrument = instrument
        contract = instrument.contract
        step = contract.tick.step
        self.width = max(ceil(NARROWEST_TICKS * instrument.units_per_tick / step), 1) * step
        """The spread that is quoted, in the contract's units."""
        full, small_count, large_count = FULL_LOTS * median_order * instrument.activity, 2, 2
        if contract.formula is not None:
            full *= DEPTH_OF_KIND[contract.formula.kind] / ACTIVITY_OF_A_STRATEGY
            full /= instrument.worth() * instrument.units_per_tick
            if contract.formula.kind is Kind.CALENDAR:
                full /= abs(instrument.months[0][0] - instrument.months[1][0])
        else:
            small_count, large_count = (21, 5) if instrument.activity >= BUSY_FROM else (6, 3)
        full *= self.width / instrument.units_per_tick
        sizes = _sizes(full * SMALL_SHARE, small_count, SMALL_RANGE)
        sizes += _sizes(full * (1 - SMALL_SHARE), large_count, LARGE_RANGE)
        shown = _share_shown(contract.policy, median_order)
        if instrument.depth is not None:
            sizes, small_count = _shared_out(instrument.depth, small_count, large_count)
            shown = 1.0
        margin = max(instrument.spread - self.width, 0.0) / 2
        lots_per_unit = sum(sizes) / (FULL_AT * self.width)
        self.slope = lots_per_unit / instrument.worth()
        """Lots for each tick of cost. It is the same under every policy, though less may be shown."""
        levels = STRATEGY_LEVELS if contract.legs else MONTH_LEVELS
        self.slots: list[Slot] = []
        for place, lots in enumerate(sizes):
            self.slots.append(
                Slot(
                    style=CURVE_MAKER if contract.legs else MONTH_MAKERS[place % len(MONTH_MAKERS)],
                    lots=min(lots, ceil(max(lots * shown, median_order * instrument.activity / 3))),
                    edge=margin + (sum(sizes[:place]) + lots / 2) / lots_per_unit,
                    levels=1 if place < small_count else levels,
                )
            )


def _parts(total: float, count: int, spread: float) -> list[float]:
    weights: list[float] = [spread ** (place / (count - 1)) for place in range(count)]
    return [total * weight / sum(weights) for weight in weights]


def _sizes(total: float, count: int, spread: float) -> list[int]:
    return [ceil(part) for part in _parts(total, count, spread)]


def _shared_out(depth: int, small_count: int, large_count: int) -> tuple[list[int], int]:
    """Returns sizes that add up to the depth, and how many of them are small. A thin book has fewer orders."""
    parts = _parts(depth * SMALL_SHARE, small_count, SMALL_RANGE)
    parts += _parts(depth * (1 - SMALL_SHARE), large_count, LARGE_RANGE)
    sizes = [round(sum(parts[: place + 1])) - round(sum(parts[:place])) for place in range(len(parts))]
    return sorted([lots for lots in sizes if lots]), len([lots for lots in sizes[:small_count] if lots])


def _share_shown(policy: Policy, median_order: int) -> float:
    """Each maker expects the others to show their most. So no order in the book can steer its size."""
    largest = LARGEST_LOTS * median_order
    lots = size_for_share(
        policy,
        ahead=len(MONTH_MAKERS) * largest,
        wanted=WANTED_LOTS * median_order,
        incoming=INCOMING_LOTS * median_order,
        largest=largest,
    )
    return lots / largest


def size_for_share(policy: Policy, *, ahead: int, wanted: int, incoming: int, largest: int) -> int:
    """The smallest size, by doubling, that gets the lots wanted from the back of the queue, or as many as any would.

    Under FIFO no size gets more than another, so nothing is inflated. Under pro rata it is Field and Large's arms race.
    """
    lots, enough = wanted, min(wanted, allocate(policy, [ahead, largest], incoming)[1])
    while lots < largest and allocate(policy, [ahead, lots], incoming)[1] < enough:
        lots *= 2
    return min(lots, largest)
