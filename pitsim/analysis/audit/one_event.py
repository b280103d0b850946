"""One event in full: the queues, what each order really got, and a policy's working."""

from collections.abc import Iterable

from typing_extensions import TypedDict

from exchange.allocation import Policy, explain
from exchange.errors import UserError
from exchange.model.prices import Tick
from exchange.venue.reporting.explanation import WorkingRow, working_row
from exchange.venue.reporting.rows import iso_time
from pitsim.analysis.audit.cases import Case, Cause
from pitsim.analysis.audit.part_filled_levels import priority_lots


class AuditedLevel(TypedDict):
    price: str
    orders: list[str]
    """Their IDs in the feed, as text, since they outgrow the integers of most JSON readers."""
    real: list[int]
    cancelled: list[str]
    working: WorkingRow


class EventRow(TypedDict):
    policy: str
    record: int
    time: str
    symbol: str
    side: str
    lots: int
    hidden: int
    implied: int
    not_in_file: int
    miss: str | None
    levels: list[AuditedLevel]


def find(cases: Iterable[Case], policies: list[Policy], wanted: Cause | int) -> list[Case | None]:
    """For each policy, its first miss of that cause, or the event that begins at that record."""
    if isinstance(wanted, int):
        return [_at_record(cases, wanted)] * len(policies)
    found: list[Case | None] = [None] * len(policies)
    for case in cases:
        for place, policy in enumerate(policies):
            if found[place] is None and case.miss(policy) is wanted:
                found[place] = case
        if None not in found:
            break
    return found


def _at_record(cases: Iterable[Case], number: int) -> Case:
    nearest: int | None = None
    for case in cases:
        own = case.aggressor.number
        if own == number:
            return case
        if nearest is None or abs(own - number) < abs(nearest - number):
            nearest = own
    hint = "" if nearest is None else f" The nearest begins at {nearest}."
    raise UserError(f"no event that filled resting orders begins at record {number}.{hint}")


def event_row(case: Case, policy: Policy, text: str, tick: Tick) -> EventRow:
    """The working is that of all the aggressor's lots, with nothing allowed for."""
    aggressor, miss = case.aggressor, case.miss(policy)
    given = {queue.price: lots for queue, lots in case.reached(())}
    levels = [
        AuditedLevel(
            price=tick.format(queue.price),
            orders=[str(key) for key in queue.keys],
            real=case.real_fills(queue),
            cancelled=[str(key) for key in aggressor.self_matched if key in queue.keys],
            working=working_row(
                policy, explain(policy, queue.sizes, given.get(queue.price, 0), priority_lots(policy, queue))
            ),
        )
        for queue in aggressor.queues
    ]
    return EventRow(
        policy=text,
        record=aggressor.number,
        time=iso_time(case.time_ns),
        symbol=case.symbol,
        side=aggressor.side.name.lower(),
        lots=case.lots,
        hidden=case.hidden,
        implied=case.implied,
        not_in_file=case.unknown,
        miss=None if miss is None else miss.value,
        levels=levels,
    )
