"""Market data may take longer than the reports of the same session, or less long."""

import asyncio

import pytest

ROWS = "0,M,new,b,buy,1,90", "1,T,new,t,sell,1,100"


async def watch(client):
    """It gives the milliseconds after the trade at which the fill and the book's change were seen."""
    loop, book = asyncio.get_running_loop(), await client.book("X")
    order = await client.buy("X", 1, 100)
    await client.sync()
    assert book.bids[0].price == 100

    async def time_of(awaitable):
        await awaitable
        return round(loop.time() * 1000 - 1000, 6)

    return await asyncio.gather(time_of(order.done()), time_of(book.changed()))


@pytest.mark.parametrize(("feed_ms", "seen_ms"), [(None, 5), (0, 0), (1, 1), (5, 5), (50, 50)])
def test_the_feed_and_the_reports_each_take_their_own_time(play, feed_ms, seen_ms):
    run = play(watch, *ROWS, latency_ms=5, feed_latency_ms=feed_ms)
    assert (run["error"], run["result"]) == (None, [5, seen_ms])


def test_a_sync_that_waits_for_the_feed_holds_up_no_report(play):
    async def algorithm(client):
        loop = asyncio.get_running_loop()
        await client.book("X")
        await client.buy("X", 1, 95)
        began, syncing = loop.time(), asyncio.create_task(client.sync())
        await asyncio.sleep(0.001)
        await client.buy("X", 1, 96)
        answered = loop.time()
        await syncing
        return [round(1000 * (each - began)) for each in (answered, loop.time())]

    assert play(algorithm, latency_ms=5, feed_latency_ms=100)["result"] == [11, 95]


@pytest.mark.parametrize("feed_ms", [0, 40])
def test_messages_that_pass_each_other_are_numbered_as_they_arrive(play, feed_ms):

    async def algorithm(client):
        reader, writer = await asyncio.open_connection("exchange", 1)
        requests = [
            "35=A|98=0|108=0",
            "35=V|262=m|263=1|264=0|265=1|267=1|269=0|146=1|55=X",
            *(f"35=D|11={n}|55=X|54=1|38=1|40=2|44={91 + n}|60=20270104-09:00:00" for n in range(9)),
        ]
        for seq, request in enumerate(requests, 1):
            kind, _, rest = request.partition("|")
            body = f"{kind}|49=RAW|56=PITSIM|34={seq}|52=20270104-09:00:00|{rest}|".replace("|", "\x01")
            wire = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
            writer.write(wire + b"10=%03d\x01" % (sum(wire) % 256))
            await asyncio.sleep(0.003)
        await asyncio.sleep(1)
        fields = (await reader.read(1 << 16)).decode().split("\x01")
        return [[each[3:] for each in fields if each.startswith(tag)] for tag in ("34=", "35=")]

    numbers, kinds = play(algorithm, latency_ms=10, jitter_ms=2, feed_latency_ms=feed_ms)["result"]
    assert numbers == [str(n + 1) for n in range(len(numbers))]
    assert (kinds.count("8"), kinds.count("X")) == (9, 9)
    assert "".join(kinds).startswith("AWXX" if feed_ms == 0 else "A88888888")
