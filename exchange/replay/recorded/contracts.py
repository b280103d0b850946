"""The contracts that a recording's instruments are played as, and what a user must be told about them."""

from dataclasses import replace
from decimal import Decimal
from math import gcd

from msgspec import structs

from exchange.allocation.fifo import Fifo
from exchange.model.contracts import Contract
from exchange.model.prices import Tick
from exchange.model.strategies import RATIOS, Kind, tick_and_formula
from exchange.replay.recorded.decimals import as_decimal
from exchange.replay.recorded.formats.records import PRICE_PLACES
from exchange.replay.recorded.prescan import PreScan, RecordedInstrument


class RecordedContracts:
    def __init__(self, prescan: PreScan, listed: list[Contract]) -> None:
        """It settles each instrument's tick, too."""
        self.by_symbol: dict[str, Contract] = {}
        self.renamed: list[str] = []
        self.takes_either_name = True
        """A contract's second name is its security ID, so one that has its own is known only by the venue's."""
        self.borrowed: dict[str, str] = {}
        """It gives the contract of the venue whose terms each has."""
        self.algorithms: set[str] = set()
        """These are the definitions' letters for the instruments that are played as FIFO."""
        self.in_basis_points: list[str] = []
        self.without_legs: list[str] = []
        chosen, number = prescan.chosen(), max([0, *[each.number for each in listed]])
        self._by_real_symbol = {each.identity.real_symbol: each for each in chosen}
        for each in chosen:
            contract = self._alone(each)
            if each.listed is None or each.symbol in prescan.models:
                number += 1
                contract = replace(contract, number=number)
            self.by_symbol[each.symbol] = contract
        for each in chosen:
            identity = each.identity
            if each.listed is None and identity.legs and (identity.definition or identity.relative):
                self._join_to_legs(each)
            legs = self.by_symbol[each.symbol].legs
            is_known = identity.legs and (identity.definition or identity.relative or legs)
            if is_known and not (legs and self.by_symbol.keys() >= set(legs)):
                self.without_legs.append(each.symbol)
            if legs and not self.by_symbol.keys() >= set(legs):
                self.by_symbol[each.symbol], each.step = _as_outright(self.by_symbol[each.symbol]), 1

    def _alone(self, each: RecordedInstrument) -> Contract:
        identity, scale = each.identity, each.price_scale()
        if scale > 1:
            self.in_basis_points.append(each.symbol)
        if each.listed is not None:
            each.tick *= scale
            name = identity.real_symbol if each.name.isdigit() else each.name
            if name in (each.symbol, each.listed.security_id):
                return each.listed
            self.renamed.append(f"{name} is {each.symbol}")
            self.takes_either_name &= not each.listed.security_id
            # The venue's reference price is of another day, and would centre the price band far from the market.
            reference = (
                each.first_price // each.tick * each.step if each.has_orders else each.listed.reference_price
            )
            return replace(
                each.listed, security_id=each.listed.security_id or name, reference_price=reference
            )
        relative, definition = identity.relative, identity.definition
        if definition and definition.tick_size:
            each.tick = gcd(each.tick, int(definition.tick_size.scaleb(PRICE_PLACES)))
        elif relative:
            each.tick = gcd(each.tick, int(relative.tick.size * scale * 10**PRICE_PLACES))
        each.tick = each.tick or 10**PRICE_PLACES
        contract = Contract(0, each.symbol, Tick(as_decimal(each.tick // scale)), Fifo(), strip=each.symbol)
        if definition and definition.point_value and definition.currency and scale == 1:
            contract = replace(contract, point_value=definition.point_value, currency=definition.currency)
        if definition and not relative:
            self.algorithms.add(definition.algorithm)
        if relative:
            self.borrowed[each.symbol] = relative.symbol
            contract = replace(contract, policy=relative.policy, fees=relative.fees)
            ratios = [ratio for _, ratio in identity.legs]
            # A point on an average is one on every leg.
            lots = len(ratios) if ratios and min(ratios) > 0 and not relative.legs else 1
            if relative.point_value:
                contract = replace(
                    contract, point_value=relative.point_value * lots, currency=relative.currency
                )
        return contract

    def _join_to_legs(self, each: RecordedInstrument) -> None:
        named = list(each.identity.legs)
        if len(named) == 2:
            named.sort(key=lambda leg: -leg[1])
        kind = _kind_of(tuple([ratio for _, ratio in named]))
        found = [self._by_real_symbol[leg] for leg, _ in named if leg in self._by_real_symbol]
        legs = [self.by_symbol[leg.symbol] for leg in found]
        if kind is None or len({leg.symbol for leg in legs if not leg.legs}) < len(named):
            return
        if len({(leg.point_value, leg.currency) for leg in legs}) > 1:
            return
        alone, ticks = self.by_symbol[each.symbol], [leg.tick for leg in legs]
        tick, formula = tick_and_formula(kind, as_decimal(each.tick // each.price_scale()), ticks)
        if not formula.can_split(tick.step):
            return
        each.step = tick.step
        for leg, contract in zip(found, legs, strict=True):
            if contract.reference_price is None:  # It prices the leg until its first trade.
                self.by_symbol[leg.symbol] = replace(contract, reference_price=leg.first_price // leg.tick)
        point_value: Decimal | None = legs[0].point_value
        self.by_symbol[each.symbol] = replace(
            alone,
            tick=tick,
            legs=tuple([leg.symbol for leg in legs]),
            formula=formula,
            implied=False,
            reference_price=formula.price([self.by_symbol[leg.symbol].reference_price or 0 for leg in legs]),
            strip=legs[0].strip,
            point_value=point_value and point_value * (1 if kind in RATIOS else len(legs)),
            currency=legs[0].currency,
            fees=None,
        )


def _as_outright(strategy: Contract) -> Contract:
    """Nothing would price legs that are not recorded. An outright counts in ticks, and a pack in parts of one."""

    def in_ticks(units: int | None) -> int | None:
        return None if units is None else units // strategy.tick.step

    rules = strategy.protections
    return replace(
        strategy,
        legs=None,
        formula=None,
        tick=Tick(Decimal(str(strategy.tick))),
        reference_price=in_ticks(strategy.reference_price),
        protections=rules
        and structs.replace(
            rules, price_band=in_ticks(rules.price_band), market_protection=in_ticks(rules.market_protection)
        ),
    )


def _kind_of(ratios: tuple[int, ...]) -> Kind | None:
    if set(ratios) == {1} and len(ratios) % 4 == 0:
        return Kind.PACK if len(ratios) == 4 else Kind.BUNDLE
    return next((kind for kind, known in RATIOS.items() if known == ratios), None)
