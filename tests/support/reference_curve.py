"""The reference's arithmetic of strategies. It works in points, as exact fractions, and never in weights."""

import itertools
import math
from dataclasses import dataclass

KINDS = ["calendar", "butterfly", "condor", "pack", "bundle"]
RATIOS = {"calendar": (1, -1), "butterfly": (1, -2, 1), "condor": (1, -1, -1, 1)}


def is_average(contract):
    return bool(contract.legs) and contract.formula.kind in ("pack", "bundle")


def on_globex(contract):
    return contract.policy.name == "cme" or getattr(contract.policy, "globex", False)


def months(contract):
    """The outright lots that buying one lot buys."""
    if not contract.legs:
        return {contract.symbol: 1}
    ratios = [1] * len(contract.legs) if is_average(contract) else RATIOS[contract.formula.kind]
    return dict(zip(contract.legs, ratios, strict=True))


def worth(contract, price):
    """The points that one lot costs, all its legs together."""
    legs = len(contract.legs) if is_average(contract) else 1
    return price * legs * contract.tick.size / contract.tick.step


def price_of(contract, points):
    """The inverse of `worth`. It may be a fraction."""
    return points / worth(contract, 1)


def on_tick(contract, price, side):
    """Bids go down and offers up."""
    return side * math.floor(side * price / contract.tick.step) * contract.tick.step


def expiry(contracts, symbol):
    return min(contracts[month].expiry_ns or math.inf for month in months(contracts[symbol]))


# Routes


@dataclass
class Route:
    """Buying one lot of a book is buying `lots` of others. `parts` are what `strategy` is made of."""

    strategy: str
    parts: list
    lots: dict
    counting_order: tuple
    cme_rank: tuple


def nets_to_nothing(contracts, lots):
    held = {}
    for symbol, count in lots.items():
        for month, ratio in months(contracts[symbol]).items():
            held[month] = held.get(month, 0) + count * ratio
    return not any(held.values())


def shares_a_finer_leg(contracts, one, other):
    shared = set(one.legs) & set(other.legs)
    return any(
        all(contracts[leg].tick.size < contracts[end].tick.size for end in {*one.legs, *other.legs} - shared)
        for leg in shared
    )


def recipes(contracts, strategy):
    """The ways to make one lot of the strategy, as the lots to buy of each part."""
    yield months(strategy)
    calendars = [c for c in contracts.values() if c.legs and c.implied and c.formula.kind == "calendar"]
    if strategy.formula.kind == "butterfly" and on_globex(strategy):
        near, body, far = strategy.legs
        for (wing, other), calendar, sign in itertools.product(
            [(near, far), (far, near)], calendars, (1, -1)
        ):
            recipe = {body: -1, other: 1, calendar.symbol: sign}
            if (
                nets_to_nothing(contracts, {strategy.symbol: -1, **recipe})
                and contracts[wing].tick.size <= contracts[body].tick.size
            ):
                yield recipe
    if strategy.formula.kind in ("butterfly", "condor"):
        for one, other in itertools.permutations(calendars, 2):
            for signs in itertools.product((1, -1), repeat=2):
                recipe = dict(zip((one.symbol, other.symbol), signs, strict=True))
                if (
                    strategy.legs[0] in one.legs
                    and nets_to_nothing(contracts, {strategy.symbol: -1, **recipe})
                    and not shares_a_finer_leg(contracts, one, other)
                ):
                    yield recipe


def routes(contracts):
    """For each symbol, every recipe that makes it, as it stands or turned round."""

    def expiries(symbol):
        return sorted((expiry(contracts, leg), contracts[leg].number) for leg in months(contracts[symbol]))

    found = {symbol: [] for symbol in contracts}
    for strategy in [c for c in contracts.values() if c.legs and c.implied]:
        for recipe in recipes(contracts, strategy):
            ways = {strategy.symbol: recipe}
            for part, sign in recipe.items():
                if abs(sign) == 1:
                    rest = {other: -sign * lots for other, lots in recipe.items() if other != part}
                    ways[part] = {strategy.symbol: sign, **rest}
            kind, legs = KINDS.index(strategy.formula.kind), expiries(strategy.symbol)
            first = [strategy.legs.index(leg) for leg in months(contracts[next(iter(recipe))])]
            for symbol, lots in ways.items():
                found[symbol].append(
                    Route(
                        strategy.symbol,
                        list(recipe),
                        lots,
                        counting_order=(len(recipe), legs, kind, sum(first)),
                        cme_rank=(kind, legs, len(recipe), sum(first)),
                    )
                )
    return found


# Leg prices. Each set of them is a dict from an outright's symbol to its price in its own ticks.


def gap(contracts, strategy, price, prices):
    """The points by which the legs fall short of the strategy's price."""
    return worth(strategy, price) - sum(
        ratio * worth(contracts[leg], prices[leg]) for leg, ratio in months(strategy).items()
    )


def following(contracts, strategy, price, prices, leg):
    """With that leg moved to make up the price. None if it would then be off its tick."""
    move = price_of(contracts[leg], gap(contracts, strategy, price, prices) / months(strategy)[leg])
    return {**prices, leg: prices[leg] + int(move)} if move.denominator == 1 else None


def leg_prices(contracts, strategy, price, marks, follower):
    """When two of the strategy's own orders meet. A pack or bundle has no use for `follower`."""
    ratios, prices = months(strategy), {leg: marks[leg] for leg in strategy.legs}
    finest = min(reversed(strategy.legs), key=lambda leg: contracts[leg].tick.size * abs(ratios[leg]))
    if is_average(strategy):
        coarsest = max(contracts[leg].tick.size for leg in strategy.legs)
        for leg in itertools.cycle(reversed(strategy.legs)):
            short = gap(contracts, strategy, price, prices)
            if abs(short) < coarsest:
                break
            prices[leg] += int(price_of(contracts[leg], coarsest if short > 0 else -coarsest))
    elif followed := following(contracts, strategy, price, prices, follower):
        return followed
    return following(contracts, strategy, price, prices, finest)
