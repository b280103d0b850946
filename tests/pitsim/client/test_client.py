import asyncio
import subprocess
import sys
from decimal import Decimal

import pytest

from pitsim import Client, ClientError, Disconnected, Level, LogonRefused, Rejected, Trade
from pitsim.client import stream


async def test_an_order_knows_its_state(a, b, version):
    order = await a.buy("X", 10, Decimal("100.25"), account="acc", time_in_force="gtc")
    assert (order.status, order.open, a.open_orders) == ("new", 10, [order])

    await b.sell("X", 4)
    fill = await anext(a.fills())
    assert (fill.order, fill.side, fill.quantity, fill.price) == (order, "buy", 4, Decimal("100.25"))
    assert fill.maker is (None if version == "FIX.4.2" else True)

    await order.replace(quantity=7, price=99.75)
    assert (order.status, order.quantity, order.open, order.price) == (
        "partially_filled",
        7,
        3,
        Decimal("99.75"),
    )
    await order.cancel()
    assert (order.status, order.filled, order.average_price, a.open_orders) == (
        "cancelled",
        4,
        Decimal("100.25"),
        [],
    )

    ioc = await (await b.sell("X", 1, 1, time_in_force="ioc")).done()
    assert (ioc.status, ioc.text) == ("cancelled", "immediate or cancel: nothing more to trade with")


async def test_rejects_are_exceptions_and_change_nothing(a):
    order = await a.buy("X", 1, "100", client_order_id="mine")
    for attempt, words in [
        (lambda: a.buy("NOPE", 1, "100"), "Unknown symbol"),
        (lambda: a.buy("X", "many", "100"), "OrderQty"),
        (lambda: a.buy("X", 1, "100", client_order_id="mine"), "Duplicate"),
        (lambda: order.replace(price="100.1"), "tick size"),
        (lambda: a.book("NOPE"), "Unknown symbol"),
    ]:
        with pytest.raises(Rejected, match=words):
            await attempt()
    assert (order.status, order.price, a.open_orders) == ("new", 100, [order])
    await a.sell("X", 1)
    with pytest.raises(Rejected, match="already filled") as caught:
        await order.cancel()
    assert caught.value.code == "0"


async def test_mistakes_in_the_call_are_caught_before_anything_is_sent(b):
    with pytest.raises(ValueError, match="not a price"):
        await b.buy("X", 1, "1,5")
    with pytest.raises(ValueError, match="SOH"):
        await b.buy("X\x0138=9", 1, "1")
    with pytest.raises(TypeError, match="unknown option 'tif'"):
        await b.buy("X", 1, "1", tif="ioc")
    assert (await b.buy("X", 1, "1")).status == "new"


async def test_many_requests_at_once_and_fills_end_with_the_client(b):
    await asyncio.gather(*(b.buy("X", 1, "100") for _ in range(200)), b.sell("X", 200, "100"))
    await b.close()
    assert len([fill async for fill in b.fills()]) == 400


async def test_a_spread_counts_in_its_legs(a, b):
    await b.sell("S", 5, -2)
    order = await a.buy("S", 3, 0)
    await a.close()
    assert [(fill.symbol, fill.price) async for fill in a.fills(legs=True)] == [
        ("S", -2),
        ("NEAR", 100),
        ("FAR", 102),
    ]
    assert (order.average_price, len(order.fills), a.positions) == (-2, 1, {"NEAR": 3, "FAR": -3})


async def test_a_live_book_and_its_trades(a, b):
    await b.buy("NEAR", 5, 99)
    book = await a.book("NEAR")
    assert (book.bids, book.offers) == ([Level(99, 5, 1)], [])
    await asyncio.gather(book.changed(), b.buy("FAR", 9, 100), b.buy("S", 4, -1), b.buy("NEAR", 1, 98))
    await a.sync()
    assert book.bids == [Level(99, 5, 1, implied=4), Level(98, 1, 1)]
    await b.sell("NEAR", 9, 99)
    assert await anext(book.trades()) == Trade("NEAR", 99, 5)
    assert book.bids == [Level(98, 1, 1)]


async def test_reconnecting_recovers_fills_and_books(start, tmp_path):
    server = start("--data-dir", tmp_path / "data")
    async with Client("A", port=server.port) as a:
        order, book = await a.buy("X", 9, "100"), await a.book("X")
        server.kill()
        with pytest.raises(Disconnected):
            await order.done()
        with pytest.raises(Disconnected):
            await anext(a.fills())
        server = start("--data-dir", tmp_path / "data", "--port", server.port)
        async with Client("B", port=server.port) as b:
            await b.sell("X", 2)
        await a.connect()
        assert (order.filled, book.bids) == (2, [Level(100, 7, 1)])


async def test_a_fill_for_an_earlier_runs_order(server, b):
    async with Client("A", port=server.port) as earlier:
        await earlier.buy("X", 9, "100")
    async with Client("A", port=server.port) as later:
        await b.sell("X", 2)
        order = (await anext(later.fills())).order
        await order.cancel()
        assert (order.status, order.quantity, order.filled) == ("cancelled", 9, 2)


async def test_heartbeats_keep_an_idle_session_alive(server):
    async with Client("A", port=server.port, heartbeat_s=1) as idle:
        mute = server.connect("MUTE")
        mute.logon(heartbeat=1)
        await asyncio.to_thread(mute.until_closed)
        assert (await idle.buy("X", 1, "1")).status == "new"


async def test_a_failed_logon_says_why(start):
    server = start()
    with pytest.raises(LogonRefused, match="this exchange is 'PITSIM'"):
        await Client("A", port=server.port, target="ELSE").connect()
    server.stop()
    with pytest.raises(Disconnected, match="Is the venue running"):
        await Client("A", port=server.port).connect()


async def test_unread_items_have_a_bound_and_their_loss_is_told(monkeypatch):
    monkeypatch.setattr(stream, "MAX_UNREAD", 2)
    items = stream.Stream()
    for item in range(5):
        items.put(item)
    with pytest.raises(ClientError, match="oldest 3 were dropped"):
        await anext(aiter(items))
    assert await anext(aiter(items)) == 3


def test_the_client_imports_neither_exchange_nor_gateway():
    code = "import sys; from pitsim import *; sys.exit('exchange' in sys.modules or 'gateway' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


async def test_the_client_knows_the_markets_time(start):
    pit = start("--clock", "manual").api
    pit.advance(60)
    async with pit.client() as client:
        book = await client.book("X")
        assert client.now() == book.time == pit.now()
        await client.buy("X", 1, 100)
        pit.advance(2.5)
        pit.sell("X", 1, 100)
        fill, trade = await anext(client.fills()), await anext(book.trades())
        assert fill.time == trade.time == book.time == client.now() == pit.now()


async def test_an_iterator_outlives_a_timeout(b):
    iterators = b.fills(), (await b.book("X")).trades()
    for iterator in iterators:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(iterator), 0.001)
    await asyncio.gather(b.buy("X", 3, 100), b.sell("X", 3, 100))
    assert [(await anext(iterator)).quantity for iterator in iterators] == [3, 3]
    await iterators[0].aclose()
    assert (await anext(iterators[0], None), (await anext(b.fills())).quantity) == (None, 3)


async def test_cancel_all_reaches_the_orders_that_are_on_their_way_and_no_later_one(a):
    resting = await a.buy("X", 1, 90)
    requests = [a.buy("X", 1, 91), a.buy("X", 1, 92), resting.replace(price=93), a.buy("NOPE", 1, 94)]
    tasks = [asyncio.create_task(request) for request in requests]
    await asyncio.sleep(0)
    tasks[0].cancel()
    _, later = await asyncio.gather(a.cancel_all(), a.buy("X", 1, 95))
    await asyncio.gather(*tasks, return_exceptions=True)
    await a.sync()
    assert a.open_orders == [later]
