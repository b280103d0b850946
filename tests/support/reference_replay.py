"""A naive real exchange that writes its feed, and beside it the replay's rules for a simulated order, written for plainness."""

import random
from types import SimpleNamespace

from tests.support.reference_shares import among_orders

LETTERS = {1: "B", -1: "A"}


class ReferenceReplay:
    """`orders` is in order of time. A simulated order's has no key. A real one has its feed's `lots`, less `taken` on show."""

    def __init__(self, seed, real_policy, policy):
        self.rng, self.real_policy, self.policy = random.Random(seed), real_policy, policy
        self.orders, self.lines = [], []
        self.second = self.keys = 0
        self.simulated_fills, self.real_lots = [], 0
        self.older_keys = 0

    def begin_file(self):
        """The feed so far is lost. Its orders are then only filled or cancelled, so that their places can be known."""
        self.lines, self.older_keys = [], self.keys

    def shown(self):
        """Each side's (price, lots, whether it is the guest's), in priority order."""
        return {
            side: [(o.price, o.lots - o.taken, not o.key) for o in self.side(side) if o.lots > o.taken]
            for side in (1, -1)
        }

    def side(self, side, real_only=False):
        mine = [o for o in self.orders if o.side == side and o.lots and (o.key or not real_only)]
        return sorted(mine, key=lambda o: -side * o.price)

    def real_event(self):
        """Writes one more event, in a second of its own."""
        self.second += 1
        start, kinds = len(self.lines), [self.add, self.cancel, self.modify, self.aggress, self.snapshot]
        real = [o for o in self.orders if o.key]
        (self.rng.choices(kinds, [8, 3, 3, 5, 0.4])[0] if len(real) > 4 else self.add)()
        if len(self.lines) == start:
            self.add()
        self.lines[-1] = self.lines[-1].removesuffix(" more")
        self.orders = [o for o in self.orders if o.lots]

    def simulated_order(self, is_passive=False):
        """Returns its side, price and lots."""
        side, lots = self.rng.choice([1, -1]), self.rng.randint(1, 30)
        price = self.passive_price(side) if is_passive else 100 - side * self.rng.randint(-2, 3)
        own = [o for o in self.side(-side) if not o.key and side * (price - o.price) >= 0]
        price = min(o.price * side for o in own) * side - side if own else price
        self.arrive(SimpleNamespace(key=0, side=side, price=price, lots=lots, taken=0))
        return side, price, lots

    def write(self, action, side, price, lots, key, *words):
        self.lines.append(
            " ".join(map(str, [self.second, action, LETTERS[side], price, lots, f"#{key}", *words, "more"]))
        )

    def passive_price(self, side):
        price, others = 100 - side * self.rng.randint(-1, 3), self.side(-side, real_only=True)
        return min(price * side, others[0].price * side - 1) * side if others else price

    def any_real(self):
        return self.rng.choice([o for o in self.orders if o.key])

    def add(self):
        self.keys += 1
        side = self.rng.choice([1, -1])
        order = SimpleNamespace(
            key=self.keys, side=side, price=self.passive_price(side), lots=self.rng.randint(1, 40), taken=0
        )
        self.write("A", side, order.price, order.lots, order.key)
        self.arrive(order)

    def cancel(self, order=None):
        order = order or self.any_real()
        self.write("C", order.side, order.price, order.lots, order.key)
        order.lots = 0

    def modify(self):
        order = self.any_real()
        if order.key <= self.older_keys:
            return
        price, lots = self.rng.choice([order.price, self.passive_price(order.side)]), self.rng.randint(1, 40)
        keeps_place = price == order.price and lots <= order.lots
        order.price, order.lots = price, lots
        self.write("M", order.side, price, lots, order.key)
        if not keeps_place:
            self.orders.remove(order)
            self.arrive(order)

    def snapshot(self):
        self.lines.append(f"{self.second} R N - 0 snapshot more")
        for order in self.side(1, real_only=True) + self.side(-1, real_only=True):
            self.write("A", order.side, order.price, order.lots, order.key, "snapshot")

    def arrive(self, order):
        """It trades with what it crosses, and a real order remembers what it traded."""
        for price in dict.fromkeys(o.price for o in self.side(-order.side)):
            if order.side * (order.price - price) >= 0 and order.lots > order.taken:
                for other, lots in self.share(-order.side, price, order.lots - order.taken):
                    self.simulated_fills.append((price, lots))
                    for each in (order, other):
                        each.taken, each.lots = (
                            (each.taken + lots, each.lots) if each.key else (0, each.lots - lots)
                        )
        self.orders.append(order)

    def share(self, side, price, lots):
        queue = [o for o in self.side(side) if o.price == price and o.lots > o.taken]
        shares = among_orders(self.policy, [o.lots - o.taken for o in queue], lots)
        return [(order, share) for order, share in zip(queue, shares, strict=True) if share]

    def aggress(self):
        side, lots = self.rng.choice([1, -1]), self.rng.choice([3, 20, 60, 150])
        resting = self.side(-side, real_only=True)
        effects = []
        if len(resting) > 2 and self.rng.random() < 0.15:
            effects.append(("C", own := resting.pop(self.rng.randrange(2)), own.lots))
            own.lots = 0
        self.keys += 1
        fills, hidden, icebergs = [], {}, []
        for price in list(dict.fromkeys(o.price for o in resting))[: self.rng.randint(1, 3)]:
            queue = [o for o in resting if o.price == price]
            shares = among_orders(self.real_policy, [o.lots for o in queue], lots)
            if not sum(shares):
                break
            lots -= sum(shares)
            hidden[price] = min(lots, self.rng.choice([0, 0, 0, 7])) * (queue[0].key > self.older_keys)
            lots -= hidden[price]
            self.write("T", side, price, sum(shares) + hidden[price], self.keys)
            for order, share in zip(queue, shares, strict=True):
                is_iceberg = hidden[price] and order is queue[0]
                if share:
                    self.write("F", -side, price, share + hidden[price] * bool(is_iceberg), order.key)
                    fills.append((order, share))
                if is_iceberg:
                    icebergs.append(order)
        self.replay(side, fills, hidden)
        for order, share in fills:
            order.taken, order.lots = min(order.taken, order.lots - share), order.lots - share
            if order not in icebergs:
                effects.append(("M", order, order.lots) if order.lots else ("C", order, share))
        for action, order, size in effects:
            self.write(action, -side, order.price, size, order.key)
        for order in icebergs:
            order.lots = 5
            self.write("M", -side, order.price, 5, order.key)
            self.orders.remove(order)
            self.arrive(order)

    def replay(self, side, fills, hidden):
        """The aggressor goes without the lots that the guest has taken from the orders that it really met."""
        self.real_lots += sum(share for _, share in fills) + sum(hidden.values())
        lots = sum(min(share, max(order.lots - order.taken, 0)) for order, share in fills) + sum(
            hidden.values()
        )
        prices = {
            *hidden,
            *(o.price for o in self.side(-side) if hidden and side * (list(hidden)[-1] - o.price) >= 0),
        }
        for price in sorted(prices, key=lambda price: side * price):
            for order, share in self.share(-side, price, lots) if lots else ():
                lots -= share
                if not order.key:
                    order.lots -= share
                    self.simulated_fills.append((price, share))
            lots -= min(lots, hidden.get(price, 0))
