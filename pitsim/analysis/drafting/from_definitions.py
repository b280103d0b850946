"""Lists the contracts and strategies that definitions describe, and counts those that pitsim cannot list."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Final

from exchange.config.instruments import OutrightSettings, StrategySettings
from exchange.config.listing import MAX_CONTRACTS, Listing
from exchange.config.models import VenueSettings
from exchange.config.yaml_file import parse_yaml
from exchange.errors import UserError
from exchange.model.strategies import RATIOS, Kind
from exchange.replay.recorded.cme_symbols import is_rate_spread
from exchange.replay.recorded.definitions import DefinedLeg, Definition
from pitsim.analysis.drafting.draft import Draft, DraftEntry, time_text

_TOP: Final = {"min": 1}
_FIFO: Final = {"algorithm": "fifo", "globex": True}
_NO_MAKERS: Final = "it is assumed to have no lead market makers"
ALGORITHMS: Final[dict[str, tuple[dict[str, object], str]]] = {
    "F": (_FIFO, ""),
    "T": (_FIFO, _NO_MAKERS),
    "S": ({"algorithm": "cme", "top": _TOP, "fifo_percent": 100}, f"top is assumed, and {_NO_MAKERS}"),
    "A": ({"algorithm": "cme", "top": _TOP, "minimum": 2}, "top and minimum are assumed"),
    "C": ({"algorithm": "cme", "minimum": 2}, "minimum is assumed"),
    "O": ({"algorithm": "cme", "top": _TOP, "minimum": 1}, "top and minimum are assumed"),
    "Q": ({"algorithm": "cme", "top": _TOP, "minimum": 1}, f"top and minimum are assumed, and {_NO_MAKERS}"),
    "K": (
        {"algorithm": "cme", "top": {"min": 1, "max": 100}, "fifo_percent": 40, "levelling": True},
        "its settings are assumed to be those of the grains",
    ),
}
"""Each of CME's letters has its policy, and what that assumes."""

_DIFFERENCES: Final = ("", "SP", "EQ", "RT", "FX", "SD", "EC", "IS", "BF", "CF")
_AVERAGES: Final = ("", "AB", "SA")
"""These types of strategy are priced as pitsim prices them. Others are scaled, or are changes from a settlement."""
QUARTER: Final = Decimal("0.25")
PLACEHOLDER_PRICE: Final = Decimal(100)
SOURCE: Final = "from the definition"


def list_defined(draft: Draft, definitions: Iterable[Definition]) -> None:
    """An instrument that is defined again, as each day's file does, keeps its newest definition."""
    latest: dict[str, Definition] = {}
    for definition in definitions:
        if not definition.is_older_than(latest.get(definition.symbol)):
            latest[definition.symbol] = definition
        if len(latest) > MAX_CONTRACTS:
            raise UserError(f"a venue holds {MAX_CONTRACTS:,} instruments at most. Choose with --product.")
    if draft.start_ns is None and (times := [each.time_ns for each in latest.values() if each.time_ns]):
        draft.start_ns, draft.start_source = max(times), "when the last definition was sent"
    in_order = sorted(latest.values(), key=lambda each: (each.product, each.expiry_ns or 0, each.symbol))
    futures: dict[str, Definition] = {}
    for future in (each for each in in_order if each.kind == "future"):
        if why := _list_future(draft, future, is_id_taken=future.security_id in futures):
            draft.left_out[why] += 1
        else:
            futures[future.symbol] = futures[future.security_id] = future
    for strategy in sorted(
        (each for each in in_order if each.kind != "future"), key=lambda each: (each.product, len(each.legs))
    ):
        if why := _list_strategy(draft, strategy, futures):
            draft.left_out[why] += 1


def assume_prices(draft: Draft) -> None:
    """Strategies and traders need a price for every month. One that has none takes that of the month before it."""
    entries = list(draft.contracts.values())
    priced = [each for each in entries if not each.is_assumed("reference_price")]
    latest = {each.product: each for each in reversed(priced)}
    for entry in entries:
        if not entry.is_assumed("reference_price"):
            latest[entry.product] = entry
            continue
        model, tick = latest.get(entry.product), Decimal(str(entry.values["tick_size"]))
        price = Decimal(str(model.values["reference_price"])) if model else PLACEHOLDER_PRICE
        why = (
            "assumed to be a nearby month's"
            if model
            else "assumed, as a placeholder, since the files give no price"
        )
        entry.put("reference_price", round(price / tick) * tick, why)


def drop_unlistable(draft: Draft) -> None:
    """The listing itself says which strategies it cannot take, so that its rules are not repeated here."""
    settings = VenueSettings.model_validate(parse_yaml(draft.text(), "the venue").data)
    symbols = list(draft.strategies)
    for (section, *where), _ in Listing(settings).problems:
        if section == "strategies" and (symbol := symbols[int(where[0])]) in draft.strategies:
            del draft.strategies[symbol]
            is_tick = where[1] == "tick_size"
            why = (
                "a tick that cannot be split among their legs"
                if is_tick
                else "the same legs or security ID as another"
            )
            draft.left_out[f"strategies with {why}"] += 1


def _list_future(draft: Draft, future: Definition, is_id_taken: bool) -> str:
    """It returns the reason if the future is left out."""
    if future.expiry_ns is not None and future.expiry_ns <= (draft.start_ns or 0):
        return "futures that have expired"
    entry = DraftEntry(future.product, {"symbol": future.symbol})
    entry.put("product", future.product, SOURCE)
    entry.put("tick_size", future.tick_size, SOURCE)
    if future.reference_price is not None and future.tick_size:
        on_tick = round(future.reference_price / future.tick_size) * future.tick_size
        entry.put("reference_price", on_tick, "the definition's, at the nearest tick")
    if future.point_value and future.currency:
        assumed = "assumed from the contract's size, since the definition's value of a tick does not fit that"
        entry.put("point_value", future.point_value, assumed if future.is_point_value_assumed else SOURCE)
        entry.put("currency", future.currency, SOURCE)
    entry.put("expiry", future.expiry_ns and time_text(future.expiry_ns), SOURCE)
    entry.put("security_id", None if is_id_taken else future.security_id, SOURCE)
    _put_matching(entry, future)
    try:
        OutrightSettings.model_validate(entry.values)
    except ValueError:
        return "futures with no tick, or with a symbol or a term that a venue cannot have"
    draft.contracts[future.symbol] = entry
    return ""


def _list_strategy(draft: Draft, strategy: Definition, futures: dict[str, Definition]) -> str:
    """It returns the reason if the strategy is left out."""
    if (shape := _shape(strategy)) is None:
        return f"strategies of a kind that pitsim lacks ({strategy.strategy_type or 'unnamed'})"
    kind, defined = shape
    legs = [future for leg in defined if (future := futures.get(leg.security_id) or futures.get(leg.symbol))]
    if len(legs) < len(defined):
        return "strategies with a leg that is not listed"
    if len({(leg.point_value, leg.currency) for leg in legs}) > 1:
        return "strategies whose legs have different point values"
    entry = DraftEntry(strategy.product, {"symbol": strategy.symbol})
    entry.put("kind", kind.value, SOURCE)
    entry.put("legs", [leg.symbol for leg in legs], SOURCE)
    tick, named = (
        strategy.tick_size,
        [(leg.symbol, each.ratio) for leg, each in zip(legs, defined, strict=True)],
    )
    if tick and is_rate_spread(named) and not tick % QUARTER:
        entry.put(
            "tick_size",
            tick / 100,
            "the definition's is assumed to be in basis points, and is divided by 100",
        )
    else:
        entry.put("tick_size", tick or None, SOURCE)
    entry.put("implied", strategy.is_implied, SOURCE)
    entry.put("security_id", strategy.security_id, SOURCE)
    _put_matching(entry, strategy)
    try:
        StrategySettings.model_validate(entry.values)
    except ValueError:
        return "strategies with a symbol or a term that a venue cannot have"
    draft.strategies[strategy.symbol] = entry
    return ""


def _shape(strategy: Definition) -> tuple[Kind, tuple[DefinedLeg, ...]] | None:
    """A calendar whose buyer sells the near month is listed with the far month first."""
    for legs in (strategy.legs, strategy.legs[::-1]):
        ratios = tuple(leg.ratio for leg in legs)
        for kind in RATIOS if strategy.strategy_type in _DIFFERENCES else ():
            if ratios == RATIOS[kind]:
                return kind, legs
        if set(ratios) == {1} and strategy.strategy_type in _AVERAGES and (len(legs) == 4 or len(legs) >= 8):
            return Kind.PACK if len(legs) == 4 else Kind.BUNDLE, legs
    return None


def _put_matching(entry: DraftEntry, definition: Definition) -> None:
    letter = definition.algorithm
    if letter not in ALGORITHMS:
        entry.put(
            "matching",
            "fifo",
            f"assumed, since {f'pitsim has no algorithm {letter}' if letter else 'none is given'}",
        )
        return
    policy, assumed = ALGORITHMS[letter]
    if definition.kind != "future":  # CME's calendars were never seen to level.
        policy = {key: value for key, value in policy.items() if key != "levelling"}
    entry.put("matching", policy, f"the definition gives algorithm {letter}" + f"; {assumed}" * bool(assumed))
