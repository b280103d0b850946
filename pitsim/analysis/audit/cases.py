"""One real aggressor's fills, what a policy would have given instead, and why they differ."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from itertools import combinations

from exchange.allocation import Policy, allocate
from exchange.model.orders import is_better
from exchange.replay.recorded.building.mbo_events import Aggressor, MboEvent, Queue
from pitsim.analysis.audit.part_filled_levels import PartFilledLevel, priority_lots


class Cause(StrEnum):
    ICEBERG = "iceberg"
    SELF_MATCH = "self_match"
    IMPLIED = "implied"
    NOT_IN_FILE = "not_in_file"
    UNEXPLAINED = "unexplained"


class Case:
    def __init__(self, place: int, mbo_event: MboEvent, aggressor: Aggressor) -> None:
        self.place = place
        self.symbol = mbo_event.symbol
        self.time_ns = mbo_event.time_ns
        self.aggressor = aggressor
        prices = aggressor.prices
        self.lots = sum([each.lots for each in prices])
        self.hidden = sum([each.hidden for each in prices])
        self.implied = sum([each.implied for each in prices])
        self.unknown = sum([each.unknown for each in prices])
        self.fills = {(each.price, key): lots for each in prices for key, lots in each.fills.items() if lots}
        """Each is found by its price and its order's key."""
        present = {
            Cause.ICEBERG: self.hidden,
            Cause.SELF_MATCH: len(aggressor.self_matched),
            Cause.IMPLIED: self.implied,
        }
        self.suspects = tuple([cause for cause, count in present.items() if count])
        """These are the causes that the event shows a sign of."""

    def miss(self, policy: Policy) -> Cause | None:
        """It is None if the policy is exact. If several causes are needed, the first is named."""
        if self.unknown:
            return Cause.NOT_IN_FILE
        for count in range(len(self.suspects) + 1):
            for allowed in combinations(self.suspects, count):
                if self._comes_right(policy, allowed):
                    return allowed[0] if allowed else None
        return Cause.UNEXPLAINED

    def reached(self, allowed: tuple[Cause, ...]) -> list[tuple[Queue, int]]:
        """Give the levels that the lots reach, best first, and how many each is given, allowing for some causes."""
        lots, levels = self.lots, []
        lots -= self.hidden if Cause.ICEBERG in allowed else 0
        lots -= self.implied if Cause.IMPLIED in allowed else 0
        for queue in self._queues(allowed):
            if taken := min(lots, sum(queue.sizes)):
                levels.append((queue, taken))
                lots -= taken
        return levels

    def real_fills(self, queue: Queue) -> list[int]:
        return [self.fills.get((queue.price, key), 0) for key in queue.keys]

    def part_filled(self) -> PartFilledLevel | None:
        """It is None if no policy could do better than another."""
        levels = [] if self.unknown else self.reached(self.suspects)
        if not levels:
            return None
        queue, lots = levels[-1]
        fills = self.real_fills(queue)
        is_shared = len(fills) > 1 and sum(fills) == lots < sum(queue.sizes)
        return PartFilledLevel(self.place, queue, fills) if is_shared else None

    def _comes_right(self, policy: Policy, allowed: tuple[Cause, ...]) -> bool:
        if self.hidden and not (Cause.ICEBERG in allowed and self._hidden_came_last(allowed)):
            return False
        given = 0
        for queue, lots in self.reached(allowed):
            real = self.real_fills(queue)
            if sum(real) != lots or allocate(policy, queue.sizes, lots, priority_lots(policy, queue)) != real:
                return False
            given += lots
        return given == self.lots - self.hidden - self.implied

    def _hidden_came_last(self, allowed: tuple[Cause, ...]) -> bool:
        last = [each.price for each in self.aggressor.prices if each.hidden][-1]
        ahead = [q for q in self._queues(allowed) if not is_better(self.aggressor.side, q.price, last)]
        return all(self.real_fills(queue) == queue.sizes for queue in ahead)

    def _queues(self, allowed: tuple[Cause, ...]) -> list[Queue]:
        if Cause.SELF_MATCH not in allowed:
            return self.aggressor.queues
        gone = set(self.aggressor.self_matched)
        return [_without(queue, gone) for queue in self.aggressor.queues]


def _without(queue: Queue, gone: set[int]) -> Queue:
    kept = [place for place, key in enumerate(queue.keys) if key not in gone]
    rest = Queue(queue.price, [queue.keys[n] for n in kept], [queue.sizes[n] for n in kept])
    if kept and kept[0] == 0:
        rest.opened_with, rest.had = queue.opened_with, queue.had
    return rest


def cases_in(mbo_events: Iterable[MboEvent]) -> Iterator[Case]:
    """There is a case for each aggressor that filled resting orders, whether or not the file had added them."""
    place = 0
    for mbo_event in mbo_events:
        for step in mbo_event.steps:
            if type(step) is Aggressor:
                case = Case(place, mbo_event, step)
                if case.fills or case.unknown:
                    place += 1
                    yield case
