"""The reference's arithmetic: how lots are shared, written for plainness and not for speed."""

import math
from dataclasses import replace
from fractions import Fraction


def by_time(sizes, lots):
    return [max(0, min(size, lots - sum(sizes[:n]))) for n, size in enumerate(sizes)]


def by_weight(policy, sizes, lots):
    total, count = sum(sizes), len(sizes)
    if policy.name == "pro_rata":
        weights = sizes
    elif policy.time_weight == "rank":
        weights = [size * (count - n) for n, size in enumerate(sizes)]
    else:
        k = policy.time_weight
        ahead = [sum(sizes[:n]) for n in range(count + 1)]
        weights = [(total - ahead[n]) ** k - (total - ahead[n + 1]) ** k for n in range(count)]
    fills = [0] * count
    while left := lots - sum(fills):
        unfilled = [n for n in range(count) if fills[n] < sizes[n]]
        whole = sum(weights) if policy.name == "pro_rata" else sum(weights[n] for n in unfilled)
        for n in sorted(unfilled, key=lambda n: (-weights[n], n)):
            share = max(math.floor(Fraction(weights[n], whole) * left), getattr(policy, "threshold", 1))
            fills[n] += min(share, sizes[n] - fills[n], lots - sum(fills))
    return fills


def by_cme(policy, sizes, lots):
    fills = by_time(sizes, math.ceil(Fraction(lots * policy.fifo_percent, 100)))
    left, pot = [size - fill for size, fill in zip(sizes, fills, strict=True)], lots - sum(fills)
    shares = [math.floor(Fraction(size, sum(left)) * pot) for size in left]
    shares = [share if share >= policy.minimum else 0 for share in shares]
    fills = [fill + share for fill, share in zip(fills, shares, strict=True)]
    for n in sorted(range(len(sizes)), key=lambda n: (-left[n], n)):
        if policy.levelling and left[n] and not shares[n] and sum(fills) < lots:
            fills[n] += 1
    for n, size in enumerate(sizes):
        fills[n] += min(size - fills[n], lots - sum(fills))
    return fills


def by_eurex(policy, sizes, lots):
    fills, waiting = [0] * len(sizes), list(range(len(sizes)))
    if policy.method == "pro_rata":
        waiting.sort(key=lambda n: (-sizes[n], n))
    while sum(fills) < lots:
        part = Fraction(sizes[waiting[0]], sum(sizes[n] for n in waiting))
        if policy.method == "time_pro_rata":
            part = 1 - (1 - part) ** 2
        n = waiting.pop(0)
        fills[n] = min(math.ceil((lots - sum(fills)) * part), sizes[n])
    return fills


def to_makers(policy, sizes, lots, owners):
    fills = [0] * len(sizes)
    for maker, percent in policy.lead_market_makers:
        own = [size if owner == maker else 0 for size, owner in zip(sizes, owners, strict=True)]
        shares = by_time(own, math.floor(Fraction(percent, 100) * lots))
        fills = [fill + share for fill, share in zip(fills, shares, strict=True)]
    return fills


def among_orders(policy, sizes, lots, owners=None):
    """The priority order has been served already. `owners` matters only to lead market makers."""
    if lots >= sum(sizes):
        return sizes
    if policy.name == "fifo":
        return by_time(sizes, lots)
    if policy.name == "cme":
        first = to_makers(policy, sizes, lots, owners or [None] * len(sizes))
        left = [size - fill for size, fill in zip(sizes, first, strict=True)]
        return [
            fill + more for fill, more in zip(first, by_cme(policy, left, lots - sum(first)), strict=True)
        ]
    return (by_eurex if policy.name == "eurex" else by_weight)(policy, sizes, lots)


def among_aggregates(policy, aggregates, lots):
    """Each aggregate is a dict with a time, a size and its levels. This adds the lots that it gets."""
    total = sum(aggregate["size"] for aggregate in aggregates)
    lots = min(lots, total)
    if policy.name == "eurex":
        queue = sorted(aggregates, key=lambda aggregate: aggregate["time"])
        for aggregate, share in zip(queue, by_eurex(policy, [a["size"] for a in queue], lots), strict=True):
            aggregate["lots"] = share
        return
    if policy.name in ("fifo", "cme"):
        queue = sorted(aggregates, key=lambda aggregate: (len(aggregate["levels"]), aggregate["time"]))
        steps = replace(policy, levelling=False, lead_market_makers=()) if policy.name == "cme" else policy
        for aggregate, share in zip(
            queue, among_orders(steps, [a["size"] for a in queue], lots), strict=True
        ):
            aggregate["lots"] = share
        return
    for aggregate in aggregates:
        aggregate["lots"] = aggregate["size"] * lots // total
    left = lots - sum(aggregate["lots"] for aggregate in aggregates)
    for aggregate in sorted(aggregates, key=lambda aggregate: aggregate["time"])[:left]:
        aggregate["lots"] += 1


def auction_price(bids, offers, reference):
    """Tries every price. Orders are (price, lots)."""
    outcomes = []
    for price in range(min(p for p, _ in offers), max(p for p, _ in bids) + 1):
        demand, supply = sum(n for p, n in bids if p >= price), sum(n for p, n in offers if p <= price)
        outcomes.append((price, min(demand, supply), demand - supply))
    outcomes = [each for each in outcomes if each[1] == max(lots for _, lots, _ in outcomes)]
    outcomes = [each for each in outcomes if abs(each[2]) == min(abs(surplus) for _, _, surplus in outcomes)]
    prices = [price for price, _, _ in outcomes]
    if all(surplus > 0 for _, _, surplus in outcomes):
        return max(prices)
    if all(surplus < 0 for _, _, surplus in outcomes):
        return min(prices)
    return min(prices, key=lambda price: abs(price - reference))
