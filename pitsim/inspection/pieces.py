"""An order that trades with the algorithm is an event of its own, so that the moment before it has the queue that it met.

The market may do much else in the same turn, such as pull the makers' quotes. Every command has a time of its own,
which its events carry, so a turn can be cut at that command.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Container
from typing import Final

from exchange.model.commands import Command
from exchange.model.events import Event, changed_orders
from exchange.model.trades import Matched
from exchange.venue.actor import Batch

NO_DIGEST: Final = -1
"""A batch that has been cut has this, since its digest was of the whole."""

Piece = tuple[list[Batch], list[Event]]


def pieces_of(batches: list[Batch], events: list[Event], owners: Container[str]) -> list[Piece]:
    own = [
        each
        for each in events
        if type(each) is Matched and any(o.owner in owners for o in changed_orders(each))
    ]
    cuts = sorted({each.time_ns for each in own})
    if not cuts or sum(len(batch.commands) for batch in batches) == 1:
        return [(batches, events)]

    def place_of(time_ns: int) -> int:
        return bisect_left(cuts, time_ns) + bisect_right(cuts, time_ns)

    pieces: dict[int, Piece] = {}
    for batch in batches:
        parts: dict[int, list[Command]] = {}
        for command in batch.commands:
            parts.setdefault(place_of(command.time_ns), []).append(command)
        for place, commands in parts.items():
            part = Batch(batch.actor, commands, batch.digest if len(parts) == 1 else NO_DIGEST)
            pieces.setdefault(place, ([], []))[0].append(part)
    place = min(pieces)
    for event in events:  # One that changes no order stays with the event before it.
        for order in changed_orders(event)[:1]:
            place = place_of(event.time_ns if type(event) is Matched else order.updated_ns)
        pieces.setdefault(place, ([], []))[1].append(event)
    return [pieces[place] for place in sorted(pieces)]
