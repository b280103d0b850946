"""Finds who gains from a policy: how resting orders fared, by participant, by size and by place in the queue."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from typing import Final

from typing_extensions import TypedDict

from exchange.model.events import Event, changed_orders
from exchange.model.orders import Order
from exchange.model.recorded import RECORDED
from exchange.model.trades import Matched
from exchange.text import readable
from exchange.venue.market import Market

GROUPINGS: Final = {
    "participant": "Participant",
    "order_size": "Order size (lots)",
    "queue_position": "Place on joining the queue",
}
MEASURES: Final = {"fill_share": "Fill share", "fill_rate": "Fill rate", "time_to_fill_s": "Time to fill"}
_SIZES: Final = {1: "1-9", 10: "10-49", 50: "50-199", 200: "200-999", 1000: "1000+"}
_PLACES: Final = {1: "1st", 2: "2nd", 3: "3rd", 4: "4th-5th", 6: "6th-10th", 11: "11th+"}


class GroupRow(TypedDict):
    lots_rested: int
    lots_filled: int
    fill_share: float
    """It is a share of all the lots that resting orders got."""
    fill_rate: float
    """It is a share of the lots that this group rested."""
    time_to_fill_s: float | None
    """It runs from joining the queue, and is averaged over the lots filled."""


Results = dict[str, dict[str, GroupRow]]
"""The keys are the grouping, and then the group."""


@dataclass
class _Gains:
    rested: int = 0
    filled: int = 0
    waited_ns: int = 0


class Gains:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._tallies: dict[str, defaultdict[str, _Gains]] = {
            grouping: defaultdict(_Gains) for grouping in GROUPINGS
        }
        self._resting: dict[int, tuple[int, list[_Gains]]] = {}
        self._quantities: dict[int, int] = {}
        market.listeners.append(self._record)

    def results(self) -> Results:
        total = sum(tally.filled for tally in self._tallies["participant"].values())
        return {
            grouping: {
                name: GroupRow(
                    lots_rested=tally.rested,
                    lots_filled=tally.filled,
                    fill_share=round(tally.filled / total, 6) if total else 0,
                    fill_rate=round(tally.filled / tally.rested, 6),
                    time_to_fill_s=round(tally.waited_ns / tally.filled / 1e9, 3) if tally.filled else None,
                )
                for name, tally in sorted(tallies.items(), key=lambda item: group_order(item[0]))
            }
            for grouping, tallies in self._tallies.items()
        }

    def _record(self, events: list[Event]) -> None:
        """The events are one command's, so the book is as that command left it."""
        latest = {order.id: order for event in events for order in changed_orders(event)}
        for event in events:
            for trade in event.trades if isinstance(event, Matched) else ():
                if trade.maker and trade.maker.id in self._resting:
                    restored = self._restored(trade.maker)
                    for tally in self._resting[trade.maker.id][1]:
                        tally.rested += restored
                        tally.filled += trade.lots
                        tally.waited_ns += trade.lots * (
                            trade.maker.updated_ns - self._resting[trade.maker.id][0]
                        )
        for order in latest.values():
            if not order.open:
                self._resting.pop(order.id, None)
                self._quantities.pop(order.id, None)
                continue
            self._quantities[order.id] = order.quantity
            if order.id not in self._resting or self._resting[order.id][0] != order.queued_ns:
                self._join(order)

    def _restored(self, order: Order) -> int:
        """A real order that gets lots that it did not really get keeps its size, so it rests those lots again."""
        if order.owner != RECORDED:
            return 0
        before, self._quantities[order.id] = self._quantities[order.id], order.quantity
        return max(order.quantity - before, 0)

    def _join(self, order: Order) -> None:
        group = self._market.group(order.symbol)
        level = group.books[order.symbol].ladders[order.side].at(order.price or 0)
        if level is None or order.waiting or group.order(order.owner, order.id) is None:
            return
        names = readable(order.owner), _bucket(_SIZES, order.open), _bucket(_PLACES, level.count)
        tallies = [self._tallies[grouping][name] for grouping, name in zip(GROUPINGS, names, strict=True)]
        self._resting[order.id] = order.queued_ns, tallies
        for tally in tallies:
            tally.rested += order.open


def _bucket(names: dict[int, str], value: int) -> str:
    return list(names.values())[bisect_right(list(names), value) - 1]


def group_order(name: str) -> tuple[int, str]:
    buckets = [*_SIZES.values(), *_PLACES.values()]
    return buckets.index(name) if name in buckets else len(buckets), name


def table_of(comparison: dict[str, Results], grouping: str, measure: str) -> dict[str, list[float | None]]:
    """Give each group's measure under each policy."""
    names = sorted({name for results in comparison.values() for name in results[grouping]}, key=group_order)
    rows = {
        name: [dict(results[grouping].get(name, {})).get(measure) for results in comparison.values()]
        for name in names
    }
    return {
        name: [value if isinstance(value, int | float) else None for value in values]
        for name, values in rows.items()
    }


def shown(measure: str, value: float | None) -> str:
    return "-" if value is None else f"{value:.1f} s" if measure == "time_to_fill_s" else f"{value:.2%}"
