"""What a change of phase does to the books."""

from exchange.books.book import Book
from exchange.books.floor import Floor
from exchange.rules.auction import uncross
from exchange.rules.matching import Match, touch_for, within_work_limit
from exchange.values.events import Event, PhaseChanged
from exchange.values.orders import Ending, TimeInForce
from exchange.values.phases import OPEN, Phase


def change_phase(floor: Floor, symbols: list[str], phase: Phase, by_schedule: bool) -> list[Event]:
    for symbol in symbols:
        floor.books[symbol].by_schedule = by_schedule
    # Outrights go first, since a spread's legs are priced from their last trades.
    books = sorted((floor.books[symbol] for symbol in symbols), key=lambda book: bool(book.contract.legs))
    books = [book for book in books if book.phase is not phase]
    events: list[Event] = []
    for book in books:
        book.phase = phase
        events.append(PhaseChanged(book.contract.symbol, phase, floor.stamps.now_ns))
    if phase is OPEN:
        events += [match for book in books if (match := uncross(floor, book))]
        floor.work.begin()  # An auction must finish, and makes fewer trades than it has orders.
        for book in floor.books.values():
            if book.contract.legs and book.phase is OPEN:
                _uncross_route(floor, book, events)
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


def _uncross_route(floor: Floor, spread: Book, events: list[Event]) -> None:
    """Orders gathered while a route was off may cross it. The spread's take, oldest first, at the legs' prices.

    Trading only ever removes orders, so a route that is clear stays clear while the others are seen to.
    """
    for ladder in spread.ladders.values():
        while ladder.best and (touch := touch_for(floor, order := ladder.best.oldest(), ladder.best.price)):
            if within_work_limit(floor, order, touch):
                events.append(Match(floor, order, touch.price, is_resting=True).take(touch))
            else:
                events.append(floor.cancel(order, floor.work.reason()))
