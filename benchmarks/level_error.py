"""Measures the error in docs/price-levels.md: `python benchmarks/level_error.py [ES_MBO_FILE]`

A file of orders is reduced to price levels, the same passive algorithms are run on both, and their lots are compared.
"""

import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import databento_dbn as dbn

import pitsim
from exchange.model.orders import BUY, SELL
from exchange.replay.entries import SkippedRecords
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.formats.recognition import format_of
from exchange.replay.recorded.formats.records import ADD, CANCEL, CLEAR, LAST, MODIFY, SNAPSHOT, TRADE

MODELS = ["pessimistic", "proportional", "optimistic"]
SECONDS = 1800
SIDES = {BUY: dbn.Side.BID, SELL: dbn.Side.ASK, None: dbn.Side.NONE}


class OrderBook:
    def __init__(self):
        self.orders, self.levels = {}, {BUY: defaultdict(dict), SELL: defaultdict(dict)}

    def follow(self, record):
        if record.action is CLEAR:
            self.__init__()
        if record.action not in (ADD, MODIFY, CANCEL):
            return
        key, side, price, lots = record.order_id, record.side, record.price, record.size
        had = 0
        if key in self.orders:
            old_side, old_price = self.orders.pop(key)
            had = self.levels[old_side][old_price].pop(key)
            if not self.levels[old_side][old_price]:
                del self.levels[old_side][old_price]
        if record.action is CANCEL:
            lots = had - lots
        if lots > 0:
            self.orders[key], self.levels[side][price][key] = (side, price), lots

    def top(self, depth):
        """Each level has the arguments of a BidAskPair."""
        sides = []
        for side, levels in self.levels.items():
            prices = sorted(levels, reverse=side is BUY)[:depth]
            shown = [(price, sum(levels[price].values()), len(levels[price])) for price in prices]
            sides.append(shown + [(dbn.UNDEF_PRICE, 0, 0)] * (depth - len(shown)))
        return [sum(zip(bid, offer, strict=True), ()) for bid, offer in zip(*sides, strict=True)]


def level_row(time_ns, levels, trade=None, flags=0):
    """`trade` is a side, a price and lots."""
    side, price, lots = trade or (None, dbn.UNDEF_PRICE, 0)
    pairs = [dbn.BidAskPair(*level) for level in levels]
    return (dbn.MBP10Msg if pairs[1:] else dbn.MBP1Msg)(
        publisher_id=1,
        instrument_id=1,
        ts_event=time_ns,
        ts_recv=time_ns,
        price=price,
        size=lots,
        action=dbn.Action.TRADE if trade else dbn.Action.MODIFY,
        side=SIDES[side],
        depth=0,
        flags=flags,
        levels=pairs if pairs[1:] else pairs[0],
    )


def reduce_to_levels(source, target, symbol, schema):
    """As in Databento's files, a trade has the book before it, and an event that changes the book ends with a row."""
    file, book, shown, depth = InputFile(source), OrderBook(), None, 10 if schema == "mbp-10" else 1
    always = SimpleNamespace(start_date=date(2000, 1, 1), end_date=date(2099, 1, 1), symbol="1")
    metadata = dbn.Metadata(
        dataset="GLBX.MDP3",
        start=0,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        schema=dbn.Schema(schema),
        symbols=[symbol],
        mappings=[SimpleNamespace(raw_symbol=symbol, intervals=[always])],
    )
    with target.open("wb") as out:
        out.write(bytes(metadata))
        for batch in format_of(file).read(file, None, SkippedRecords(), int):
            for record in [each for each in batch if each.symbol == symbol]:
                book.follow(record)
                if record.action is TRADE:
                    trade = record.side, record.price, record.size
                    out.write(bytes(level_row(record.time_ns, book.top(depth), trade)))
                    shown = None
                elif record.flags & LAST and schema != "tbbo" and (top := book.top(depth)) != shown:
                    out.write(bytes(level_row(record.time_ns, top, flags=record.flags & (LAST | SNAPSHOT))))
                    shown = top
    return target


async def passive(client, symbol, lots, follows):
    """It keeps an order on each side at the best price. Unless it `follows` that, it moves only once a minute."""
    book, orders, placed = await client.book(symbol, depth=1), {}, {}
    while True:
        for side, place in (("bids", client.buy), ("offers", client.sell)):
            levels, order = getattr(book, side), orders.get(side)
            if not levels or client.phase(symbol) != "open":
                continue
            with suppress(pitsim.Rejected):
                is_due = follows or order is None or (client.now() - placed[side]).total_seconds() >= 60
                if order is None or order.is_done:
                    orders[side], placed[side] = await place(symbol, lots, levels[0].price), client.now()
                elif is_due and order.price != levels[0].price:
                    await order.replace(price=levels[0].price)
                    placed[side] = client.now()
        await book.changed()


def measure(name, source, symbol, lots, folder, **market):
    def filled(flow, **queue):
        params = {"symbol": symbol, "lots": lots, "follows": [True, False]}
        runs = pitsim.backtest(passive, flow=flow, symbol=symbol, params=params, jobs=2, **market, **queue)[
            "runs"
        ]
        assert all(run["status"] == "ok" for run in runs), runs
        return [run["bought"] + run["sold"] for run in runs]

    truth, found = filled(source), []
    for schema, models in (("mbp-10", MODELS), ("mbp-1", "proportional"), ("tbbo", "proportional")):
        found += filled(reduce_to_levels(source, folder / "levels.dbn", symbol, schema), queue=models)
    for place, algorithm in enumerate(("Follows", "Waits")):
        errors = [f"{each / truth[place] - 1:+.1%}" for each in found[place::2]]
        print("|", " | ".join([name, algorithm, f"{truth[place]:,}", *errors]), "|", flush=True)


def main():
    print("| Market | Algorithm | True lots |", *[f"MBP-10, {each} |" for each in MODELS], "MBP-1 | TBBO |")
    with TemporaryDirectory() as name:
        folder = Path(name)
        for path in sys.argv[1:]:
            measure("ES, FIFO", Path(path), "ESH4", 2, folder)
        for policy in ("pro_rata", "time_pro_rata"):
            orders = folder / "orders.dbn"
            flags = ["euribor", "--policy", policy, "--duration", str(SECONDS), "--mbo", orders]
            subprocess.run(
                [sys.executable, "-m", "pitsim", "simulate", *flags], check=True, stdout=subprocess.PIPE
            )
            measure(policy, orders, "EURIBOR-H27", 200, folder, venue="euribor", policy=policy)


if __name__ == "__main__":
    main()
