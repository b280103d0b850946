"""Algorithms that should not make money in a market that reacts, and a buyer who measures impact."""

import asyncio
import random
from contextlib import suppress
from decimal import Decimal

from pitsim import Rejected

SYMBOL = "EURIBOR-H27"
TICK = Decimal("0.005")


async def _keep_at_best(client, book, send, levels, lots):
    order = None
    while True:
        with suppress(Rejected):
            if best := levels():
                if order is None or order.is_done:
                    order = await send(SYMBOL, lots, best[0].price)
                elif order.price != best[0].price:
                    await order.replace(price=best[0].price)
        await book.changed()


async def join_bid(client, lots=50):
    book = await client.book(SYMBOL, depth=1)
    await _keep_at_best(client, book, client.buy, lambda: book.bids, lots)


async def join_both(client, lots=50):
    book = await client.book(SYMBOL, depth=1)
    await asyncio.gather(
        _keep_at_best(client, book, client.buy, lambda: book.bids, lots),
        _keep_at_best(client, book, client.sell, lambda: book.offers, lots),
    )


async def join_the_long_queue(client, lots=50):
    """Rests in a butterfly, which hardly moves, and only on the side whose queue shows that it has the edge."""
    symbol, order = "EURIBOR-H27-M27-U27", None
    book = await client.book(symbol, depth=1)
    while True:
        await book.changed()
        if not (book.bids and book.offers):
            continue
        bid, offer = book.bids[0], book.offers[0]
        level, send = (bid, client.buy) if bid.quantity > offer.quantity else (offer, client.sell)
        with suppress(Rejected):
            if order and not order.is_done and order.price != level.price:
                await order.cancel()
            if order is None or order.is_done:
                order = await send(symbol, lots, level.price)


async def huge_pegged(client):
    await join_both(client, 50_000)


async def huge_left(client):
    book = await client.book(SYMBOL, depth=1)
    await client.buy(SYMBOL, 50_000, book.bids[0].price)
    await client.sell(SYMBOL, 50_000, book.offers[0].price)
    await asyncio.Future()


async def random_orders(client):
    rng = random.Random(1)
    while True:
        await asyncio.sleep(10)
        await rng.choice([client.buy, client.sell])(SYMBOL, 50)


async def round_trips(client):
    while True:
        await asyncio.sleep(60)
        order = await client.buy(SYMBOL, 8000)
        await client.sync()
        await client.sell(SYMBOL, max(order.filled, 1))


async def follow_the_move(client):
    book = await client.book(SYMBOL, depth=1)
    last = book.bids[0].price
    while True:
        await book.changed()
        if book.bids and book.bids[0].price != last:
            send, last = client.buy if book.bids[0].price > last else client.sell, book.bids[0].price
            await send(SYMBOL, 50)


async def follow_the_imbalance(client):
    book = await client.book(SYMBOL, depth=1)
    while True:
        await asyncio.sleep(5)
        if book.bids and book.offers:
            bid, offer = book.bids[0].quantity, book.offers[0].quantity
            if max(bid, offer) > 3 * min(bid, offer):
                await (client.buy if bid > offer else client.sell)(SYMBOL, 50)


async def follow_large_trades(client):
    book = await client.book(SYMBOL, depth=1)
    async for trade in book.trades():
        if trade.quantity >= 300 and book.bids and book.offers:
            await (client.buy if trade.price > book.bids[0].price else client.sell)(SYMBOL, 50)


async def spoof(client):
    """Shows a huge bid, to sell a little at the offer."""
    book = await client.book(SYMBOL, depth=1)
    while True:
        if book.bids and book.offers:
            await client.buy(SYMBOL, 20_000, book.bids[0].price)
            await client.sell(SYMBOL, 200, book.offers[0].price)
        await asyncio.sleep(15)
        await client.cancel_all()
        await asyncio.sleep(5)


async def pump_and_dump(client):
    """Lifts the price, and then offers it all back passively."""
    book = await client.book(SYMBOL, depth=1)
    for _ in range(6):
        await client.buy(SYMBOL, 4000)
        await asyncio.sleep(5)
    await _keep_at_best(client, book, client.sell, lambda: book.offers, 24_000)


async def impact(client, lots=0):
    """Buys in twelve parts over a minute. Returns the mid's change in ticks at the end, and 15 minutes later."""
    book = await client.book(SYMBOL, depth=1)
    await asyncio.sleep(60)
    before = await _mid(book)
    for _ in range(12):
        if lots:
            await client.buy(SYMBOL, lots // 12)
        await asyncio.sleep(5)
    after = await _mid(book)
    await asyncio.sleep(900)
    return [after - before, await _mid(book) - before]


async def _mid(book):
    while not (book.bids and book.offers):
        await book.changed()
    return float((book.bids[0].price + book.offers[0].price) / 2 / TICK)
