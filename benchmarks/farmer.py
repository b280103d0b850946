"""An algorithm with no knowledge of the value, whose every choice is left to `free_money.py`."""

import asyncio
import json
from collections import Counter
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from pitsim import Client, Rejected

SIGNALS = ["none", "move", "imbalance", "trades"]
SIGNAL_PATIENCE_S = 15
CLOSING_TRIES = 20


class Farmer:
    """A round is a signal, a side bet, a spoof, the entry, a wash trade, a wait, and the way out of everything."""

    def __init__(self, kinds, plan, client, partner):
        """`kinds` has the symbols of each kind of book, and the legs of each."""
        self.kinds, self.plan, self.client, self.partner = kinds, plan, client, partner
        self.legs = {name: legs for books in kinds.values() for name, legs in books.items()}
        self.main = self.some(plan["kind"], plan["first"], plan["count"])
        self.bets = self.some(plan["bet_kind"], plan["bet_first"], 2) if plan["bet"] else []
        self.books, self.orders, self.traded_up = {}, [], 0

    def some(self, kind, first, count):
        names = list(self.kinds[kind])
        return names[first % len(names) :][:count]

    def points(self, name, lots, price):
        """A pack's price is its legs' average."""
        return lots * float(price) * max(sum(self.legs[name].values()), 1)

    async def subscribe(self):
        names = self.main + self.bets
        legs = [leg for name in names for leg in self.legs[name]] if self.plan["exit_in_legs"] else []
        for name in dict.fromkeys(names + legs):
            self.books[name] = await self.client.book(name, depth=1)

    def best(self, name, side):
        """The best bid for side 1, or the best offer for -1."""
        return next(iter(self.books[name].bids if side > 0 else self.books[name].offers), None)

    def shown(self, name, side):
        level = self.best(name, side)
        return level.quantity + level.implied if level else 0

    def size(self, name, side):
        return round(self.plan["size"] * self.shown(name, side))

    async def send(self, name, lots, style, client=None):
        """Negative lots sell. `style` is to take the best price, to sweep the book, or to rest at the best price."""
        client, side = client or self.client, 1 if lots > 0 else -1
        if lots and (level := self.best(name, side if style == "rest" else -side)):
            with suppress(Rejected):
                order = await (client.buy if side > 0 else client.sell)(
                    name,
                    min(abs(lots), 1_000_000),
                    None if style == "sweep" else level.price,
                    time_in_force="day" if style == "rest" else "ioc",
                )
                self.orders.append((name, side, order))

    async def enter(self, names, side, style):
        against = side if style == "rest" else -side
        await asyncio.gather(*[self.send(name, side * self.size(name, against), style) for name in names])

    async def cancel(self, *clients):
        for client in clients:
            if client and client.open_orders:
                await client.cancel_all()

    def positions(self):
        """Of both sessions, in the books that it means to leave by."""
        held = Counter()
        for name, side, order in self.orders:
            for book, ratio in (self.legs[name] if self.plan["exit_in_legs"] else {name: 1}).items():
                held[book] += side * ratio * order.filled
        return {name: lots for name, lots in held.items() if lots}

    def cash(self):
        fills = [(name, side, fill) for name, side, order in self.orders for fill in order.fills]
        return -sum(self.points(name, side * fill.quantity, fill.price) for name, side, fill in fills)

    def lots_with_others(self):
        """What its sessions trade with each other cancels out, as it is at one time and price."""
        net = Counter()
        for name, side, order in self.orders:
            for fill in order.fills:
                net[name, fill.time, fill.price] += side * fill.quantity
        return sum(map(abs, net.values()))

    async def leave(self, style, tries, wait_s):
        """The side bet goes first, while the entry still holds the price."""
        for attempt in range(tries):
            if not (positions := self.positions()):
                return
            bets = {name: lots for name, lots in positions.items() if name in self.bets and not attempt}
            await asyncio.gather(
                *[self.send(name, -lots, style) for name, lots in (bets or positions).items()]
            )
            await asyncio.sleep(wait_s)
            await self.cancel(self.client)

    async def close(self):
        await self.leave("sweep", CLOSING_TRIES, 0.5)

    def rests(self):
        return "rest" in (self.plan["entry"], self.plan["exit"])

    async def watch_trades(self):
        async for trade in self.books[self.main[0]].trades():
            if bid := self.best(self.main[0], 1):
                self.traded_up += trade.quantity if trade.price > bid.price else -trade.quantity

    async def signal(self):
        """Waits for its signal, and returns the way that it points."""
        kind, name, strength = self.plan["signal"], self.main[0], self.plan["strength"]
        before, self.traded_up = None, 0
        while kind != "none":
            bid, bids, offers = self.best(name, 1), self.shown(name, 1), self.shown(name, -1)
            before = before or bid
            if kind == "move" and bid and bid.price != before.price:
                return 1 if bid.price > before.price else -1
            if kind == "imbalance" and max(bids, offers) > strength * min(bids, offers):
                return 1 if bids > offers else -1
            if kind == "trades" and abs(self.traded_up) > 10 * strength:
                return 1 if self.traded_up > 0 else -1
            await self.books[name].changed()
        return 1

    async def round(self):
        plan = self.plan
        try:
            side = plan["side"] * await asyncio.wait_for(self.signal(), SIGNAL_PATIENCE_S)
        except TimeoutError:
            return
        await self.enter(self.bets, side * plan["bet"], "take")
        for name in self.main if (spoof := side * plan["spoof"]) else []:
            await self.send(name, 10 * spoof * self.size(name, spoof), "rest", self.partner)
        for _ in range(plan["repeats"]):
            await self.enter(self.main, side, plan["entry"])
            if plan["both_sides"]:
                await self.enter(self.main, -side, "rest")
            await asyncio.sleep(plan["gap"])
        if wash := side * plan["wash"]:
            lots = wash * self.size(self.main[0], wash)
            await self.send(self.main[0], lots, "rest")
            await self.send(self.main[0], -lots, "take", self.partner)
        await self.cancel(self.partner)
        await asyncio.sleep(plan["wait"])
        await self.cancel(self.client)
        await self.leave(plan["exit"], plan["exit_tries"], plan["exit_wait"])

    def held_at_mids(self):
        quoted = [
            (name, lots, self.best(name, 1), self.best(name, -1)) for name, lots in self.positions().items()
        ]
        if all(bid and offer for _, _, bid, offer in quoted):
            return sum(
                self.points(name, lots, (bid.price + offer.price) / 2) for name, lots, bid, offer in quoted
            )
        return None


@asynccontextmanager
async def farmer_for(books, plan):
    """It has sessions of its own, so that its subscriptions end with it."""
    async with AsyncExitStack() as stack:
        client = await stack.enter_async_context(Client("FARMER"))
        partner = (
            await stack.enter_async_context(Client("PARTNER")) if plan["spoof"] or plan["wash"] else None
        )
        farmer = Farmer(json.loads(books), plan, client, partner)
        await farmer.subscribe()
        if plan["signal"] == "trades":
            stack.callback(asyncio.create_task(farmer.watch_trades()).cancel)
        yield farmer


async def farm(client, books, plan, rounds):
    """Plays one plan, given as JSON. One that only pushes ends each round flat, and any other may hold to the mark."""
    async with farmer_for(books, json.loads(plan)) as farmer:
        for _ in range(rounds):
            await asyncio.sleep(3)
            await farmer.round()
            if farmer.plan["signal"] == "none" and not farmer.rests():
                await farmer.close()


async def try_each(client, books, plans):
    """Plays a round of each plan in turn, in one market, which is far cheaper than a backtest for each.

    Returns each one's points, lots and passive lots, or None if it traded with nobody else or could not be valued. What a plan
    still holds is sold off, and counts at the mid if the plan rests, or else at what it fetched.
    """
    scores = []
    for plan in json.loads(plans):
        await asyncio.sleep(3)
        async with farmer_for(books, plan) as farmer:
            await farmer.round()
            fills = [fill for _, _, order in farmer.orders for fill in order.fills]
            cash, held = farmer.cash(), farmer.held_at_mids()
            await farmer.close()
            if not farmer.rests():
                cash, held = farmer.cash(), None if farmer.positions() else 0.0
            lots = farmer.lots_with_others()
            passive = sum(fill.quantity for fill in fills if fill.maker)
            scores.append(
                {"points": cash + held, "lots": lots, "passive": passive}
                if lots and held is not None
                else None
            )
    return scores
