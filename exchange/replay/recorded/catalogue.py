"""Finds what the venue and the definitions know of an instrument that market data names."""

from dataclasses import dataclass
from datetime import UTC, datetime

from exchange.model.contracts import Contract
from exchange.replay.recorded.book_names import STANDS_FOR_OTHERS
from exchange.replay.recorded.cme_symbols import is_rate_spread, legs_of, month_of, parts_of
from exchange.replay.recorded.companions import Companions
from exchange.replay.recorded.definitions import Definition
from exchange.replay.recorded.rolls import without_id


@dataclass(frozen=True)
class Identity:
    real_symbol: str
    listed: Contract | None = None
    """It is the venue's contract that the instrument is."""
    relative: Contract | None = None
    """Failing that, it is the nearest contract of the same product and kind, which lends its terms."""
    definition: Definition | None = None
    legs: tuple[tuple[str, int], ...] = ()
    """Each is a real symbol and its ratio."""
    may_be_in_basis_points: bool = False


class Catalogue:
    def __init__(self, listed: list[Contract], companions: Companions) -> None:
        self._companions = companions
        self._named = {each.security_id: each for each in listed} | {each.symbol: each for each in listed}
        self._strategies = {
            frozenset(zip(each.legs, each.formula.ratios, strict=True)): each
            for each in listed
            if each.legs and each.formula
        }
        self._months: dict[str, list[tuple[str, str, Contract]]] = {}
        for each in listed:
            product, _, month = each.symbol.rpartition("-")
            if not each.legs and (parts := parts_of(product + month)):
                self._months.setdefault(parts[0], []).append((parts[1], parts[2], each))

    def named(self, name: str) -> Contract | None:
        """A venue's contract is known by its symbol, or else by its security ID."""
        return self._named.get(name)

    def identify(self, name: str, instrument: int, time_ns: int) -> Identity:
        today, symbol = datetime.fromtimestamp(time_ns // 10**9, UTC).date(), without_id(name)
        definition = self._companions.by_symbol.get(symbol)
        if name.isdigit() or STANDS_FOR_OTHERS.search(symbol):
            definition = self._companions.by_id.get(str(instrument))
        real = definition.symbol if definition else symbol
        listed = self.named(name)
        if listed is None and symbol == name:  # SYMBOL#ID is one of several, so it keeps its own name.
            listed = self.named(real)
        if legs := self._legs(real, definition):
            found = [(self.identify(leg, 0, time_ns), ratio) for leg, ratio in legs if not legs_of(leg)]
            key = frozenset([(leg.listed.symbol if leg.listed else "", ratio) for leg, ratio in found])
            relative = self._like([ratio for _, ratio in legs], [leg for leg, _ in found])
            listed = listed or (self._strategies.get(key) if symbol == name else None)
            return Identity(real, listed, relative, definition, tuple(legs), is_rate_spread(legs))
        parts = parts_of(real)
        if listed or parts is None or parts[0] not in self._months:
            return Identity(real, listed, None, definition)
        wanted = month_of(parts[1], parts[2], today)
        months = [
            (abs(month_of(code, year, today) - wanted), each) for code, year, each in self._months[parts[0]]
        ]
        distance, nearest = min(months, key=lambda month: month[0])
        is_same = distance == 0 and symbol == name
        return Identity(real, nearest if is_same else None, nearest, definition)

    def _legs(self, symbol: str, definition: Definition | None) -> list[tuple[str, int]]:
        if definition is None or not definition.legs:
            return legs_of(symbol)
        by_id = self._companions.by_id
        legs = [
            (
                leg.symbol
                or (by_id[leg.security_id].symbol if leg.security_id in by_id else leg.security_id),
                leg.ratio,
            )
            for leg in definition.legs
        ]
        is_of_outrights = all(
            leg not in self._companions.by_symbol or not self._companions.by_symbol[leg].legs
            for leg, _ in legs
        )
        return legs if is_of_outrights else []

    def _like(self, ratios: list[int], legs: list[Identity]) -> Contract | None:
        """Give a strategy of the same ratios in the first leg's product, or else that product's outright."""
        first = (legs[0].listed or legs[0].relative) if legs else None
        for each in self._strategies.values() if first else ():
            if first and each.strip == first.strip and each.formula and list(each.formula.ratios) == ratios:
                return each
        return first
