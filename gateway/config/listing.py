"""From a venue's strips, contracts and spreads to the contracts that the market trades."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import combinations, pairwise

from exchange.values.contracts import Contract, linked_groups
from exchange.values.prices import Tick
from exchange.values.protections import Protections
from gateway.config.models import (
    OutrightSettings,
    ProtectionSettings,
    SpreadSettings,
    StripSettings,
    VenueSettings,
)
from gateway.config.schedule import Schedule
from gateway.config.yaml_file import Location
from gateway.errors import suggest

MOST_CONTRACTS = 10_000


class Listing:
    """`contracts` if the settings agree with each other; `problems` if they do not."""

    def __init__(self, settings: VenueSettings) -> None:
        self.contracts: dict[str, Contract] = {}
        self.problems: list[tuple[Location, str]] = []
        self.schedules: dict[str, Schedule] = {}
        self._distinct: dict[str, Schedule] = {}
        self._venue = settings
        self._pairs: dict[frozenset[str], str] = {}
        for n, strip in enumerate(settings.strips):
            for month, outright in _months(strip):
                self._add_outright(outright, ("strips", n, "months", month), strip.product)
        for n, outright in enumerate(settings.contracts):
            self._add_outright(outright, ("contracts", n))
        for n, strip in enumerate(settings.strips):
            for spread in _spreads(strip) if len(self.contracts) <= MOST_CONTRACTS else ():
                self._add_spread(spread, ("strips", n, "spreads"))
        for n, spread in enumerate(settings.spreads):
            self._add_spread(spread, ("spreads", n))
        self._join_legs_into_strips()
        if not 0 < len(self.contracts) <= MOST_CONTRACTS:
            self.problems.append((("contracts",), f"a venue needs from 1 to {MOST_CONTRACTS:,} contracts."))

    def _join_legs_into_strips(self) -> None:
        for group in linked_groups(self.contracts.values()):
            strip = next((contract.strip for contract in group if contract.strip), group[0].symbol)
            self.contracts.update((c.symbol, replace(c, strip=strip)) for c in group if not c.strip)

    def _add_outright(self, settings: OutrightSettings, location: Location, strip: str = "") -> None:
        tick = Tick(settings.tick_size)
        reference = self._ticks(tick, settings.reference_price, (*location, "reference_price"))
        protections = self._protections(settings.protections or self._venue.protections, tick, location)
        if protections and protections.price_band and reference is None:
            self.problems.append(((*location, "reference_price"), "is missing. A price band needs one."))
        contract = Contract(
            len(self.contracts) + 1,
            settings.symbol,
            tick,
            settings.matching,
            reference,
            protections=protections,
            strip=strip,
        )
        self._add(contract, settings.schedule or self._venue.schedule, location)

    def _add_spread(self, settings: SpreadSettings, location: Location) -> None:
        if problem := self._problem_with_legs(settings.legs):
            self.problems.append(((*location, "legs"), problem))
            return
        near, far = (self.contracts[leg] for leg in settings.legs)
        self._pairs[frozenset(settings.legs)] = settings.symbol
        assert near.reference_price is not None
        assert far.reference_price is not None
        spread = Contract(
            number=len(self.contracts) + 1,
            symbol=settings.symbol,
            tick=near.tick,
            policy=settings.matching or near.policy,
            reference_price=near.reference_price - far.reference_price,
            legs=(near.symbol, far.symbol),
            implied=settings.implied,
            protections=self._protections(settings.protections, near.tick, location) or near.protections,
        )
        self._add(spread, settings.schedule or self.schedules.get(near.symbol), location)

    def _problem_with_legs(self, legs: list[str]) -> str | None:
        for leg in legs:
            if leg not in self.contracts:
                outrights = [symbol for symbol, contract in self.contracts.items() if not contract.legs]
                return f"unknown leg '{leg}'.{suggest(leg, outrights) if len(self.problems) < 20 else ''}"
            if self.contracts[leg].legs:
                return f"the leg '{leg}' is itself a spread. Legs must be outright contracts."
            if self.contracts[leg].reference_price is None:
                return f"the leg '{leg}' has no reference_price. It prices the legs before their first trade."
        near, far = (self.contracts[leg] for leg in legs)
        if near is far:
            return f"both legs are '{near.symbol}'. A spread needs two different contracts."
        if near.tick != far.tick:
            return f"the legs' tick sizes differ: {near.tick} for '{near.symbol}', {far.tick} for '{far.symbol}'."
        if other := self._pairs.get(frozenset(legs)):
            return f"this pair of legs already has the spread '{other}'. A pair may have only one."
        return None

    def _ticks(self, tick: Tick, price: Decimal | None, location: Location) -> int | None:
        try:
            return None if price is None else tick.count(price)
        except ValueError as error:
            self.problems.append((location, f"{error}."))
            return 0

    def _protections(
        self, given: ProtectionSettings | None, tick: Tick, location: Location
    ) -> Protections | None:
        if given is None:
            return None
        band = self._ticks(tick, given.price_band, (*location, "protections", "price_band"))
        return Protections(
            band, given.largest_order, given.self_trade, given.orders_per_level, given.splitting == "reject"
        )

    def _add(self, contract: Contract, schedule: Schedule | None, location: Location) -> None:
        if schedule:
            # Equal schedules become one, so that their contracts change phase together.
            self.schedules[contract.symbol] = self._distinct.setdefault(repr(schedule), schedule)
        if self.contracts.setdefault(contract.symbol, contract) is not contract:
            self.problems.append(
                ((*location, "symbol"), f"duplicate symbol '{contract.symbol}'. Rename one.")
            )


def _months(strip: StripSettings) -> Iterator[tuple[str, OutrightSettings]]:
    for month, price in strip.months.items():
        yield (
            month,
            OutrightSettings.model_construct(
                symbol=f"{strip.product}-{month}",
                tick_size=strip.tick_size,
                reference_price=price,
                matching=strip.matching,
                schedule=strip.schedule,
                protections=strip.protections,
            ),
        )


def _spreads(strip: StripSettings) -> Iterator[SpreadSettings]:
    pairs = combinations(strip.months, 2) if strip.spreads == "all" else pairwise(strip.months)
    for near, far in pairs if strip.spreads != "none" else ():
        legs = [f"{strip.product}-{near}", f"{strip.product}-{far}"]
        yield SpreadSettings.model_construct(symbol=f"{legs[0]}-{far}", legs=legs)
