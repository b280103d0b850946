"""Finds every listed way to make one book out of others."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Final

from exchange.books.book import Book
from exchange.books.implied import Relation, Route
from exchange.values.strategies import Kind, in_whole_numbers

_NEVER_NS: Final = 1 << 63
_CALENDAR_PAIRS: Final = {
    Kind.BUTTERFLY: [((0, 1), (1, 2))],
    Kind.CONDOR: [((0, 1), (2, 3)), ((0, 2), (1, 3))],
}
"""By the places of their legs: the strategy is the first calendar less the second."""


def find_relations(books: dict[str, Book]) -> list[Relation]:
    implying = [book for book in books.values() if book.contract.legs and book.contract.implied]
    calendars = {frozenset(pair): book for book in implying if len(pair := book.contract.legs or ()) == 2}
    relations = []
    for strategy in implying:
        formula, legs = strategy.contract.formula, [books[leg] for leg in strategy.contract.legs or ()]
        assert formula is not None
        from_legs = Relation(strategy, legs, [-1, *formula.weights], [1, *map(abs, formula.ratios)])
        expiries = sorted((leg.contract.expiry_ns or _NEVER_NS, leg.contract.number) for leg in legs)
        nearness = [each for expiry in expiries for each in expiry]
        for relation in (from_legs, *_from_calendars(strategy, formula.kind, calendars)):
            relation.rank = (list(Kind).index(formula.kind), *nearness, len(relation.parts))
            relation.claim = (len(relation.parts), *nearness)
            relations.append(relation)
    return relations


def routes_into(books: dict[str, Book], relations: list[Relation]) -> dict[str, list[Route]]:
    """A leg whose ratio is above 1 gets none."""
    routes: dict[str, list[Route]] = {symbol: [] for symbol in books}
    for relation in relations:
        for place, book in enumerate(relation.members):
            if relation.ratios[place] == 1:
                routes[book.contract.symbol].append(Route(relation, place))
    return routes


def _from_calendars(strategy: Book, kind: Kind, calendars: dict[frozenset[str], Book]) -> Iterator[Relation]:
    legs = strategy.contract.legs or ()
    for pair in _CALENDAR_PAIRS.get(kind, []):
        terms = []
        for sign, (near, far) in zip((1, -1), pair, strict=True):
            if book := calendars.get(frozenset((legs[near], legs[far]))):
                terms.append(
                    (book, _unit(book) * (sign if book.contract.legs == (legs[near], legs[far]) else -sign))
                )
        if len(terms) < 2:
            continue
        if not _can_follow(terms[0][0], terms[1][0]):
            terms.reverse()
        if _can_follow(terms[0][0], terms[1][0]):
            coefficients = in_whole_numbers([-_unit(strategy), terms[0][1], terms[1][1]])
            yield Relation(strategy, [terms[0][0], terms[1][0]], coefficients, [1, 1, 1])


def _can_follow(first: Book, second: Book) -> bool:
    """Whether, once the first calendar's legs are priced, the second's other leg is always on its tick."""
    formula, priced = second.contract.formula, first.contract.legs or ()
    assert formula is not None
    free = [place for place, leg in enumerate(second.contract.legs or ()) if leg not in priced]
    return len(free) == 2 or abs(formula.weights[free[0]]) == abs(formula.weights[formula.finest_leg()])


def _unit(book: Book) -> Fraction:
    return book.contract.tick.size / book.contract.tick.step
