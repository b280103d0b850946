"""What a change of phase does to the books."""

from exchange.book.group import Floor
from exchange.matching.auction import uncross
from exchange.matching.crossing import uncross_at_opening
from exchange.model.events import Event, PhaseChanged
from exchange.model.orders import Ending, TimeInForce
from exchange.model.phases import OPEN, Phase


def change_phase(floor: Floor, symbols: list[str], phase: Phase, by_schedule: bool) -> list[Event]:
    for symbol in symbols:
        floor.book(symbol).by_schedule = by_schedule
    # Outrights go first, since a strategy's legs are priced from their last trades.
    books = sorted((floor.book(symbol) for symbol in symbols), key=lambda book: bool(book.contract.legs))
    books = [
        book
        for book in books
        if book.phase is not phase and not book.contract.has_expired(floor.stamps.now_ns)
    ]
    events: list[Event] = []
    for book in books:
        book.enter(phase)
        events.append(PhaseChanged(book.contract.symbol, phase, floor.stamps.now_ns))
    if phase is OPEN:
        events += [match for book in books if (match := uncross(floor, book))]
        uncross_at_opening(floor, events)
    elif phase is Phase.CLOSED:
        closed = {book.contract.symbol for book in books}
        ended = [
            order
            for order in floor.live_orders()
            if order.symbol in closed and order.time_in_force is TimeInForce.DAY
        ]
        events += [
            floor.cancel(order, "the market has closed", Ending.EXPIRED)
            for order in sorted(ended, key=lambda order: order.id)
        ]
    return events
