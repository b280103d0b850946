import asyncio
import contextvars

from pitsim.backtesting.loop.virtual_loop import VirtualLoop


class NewsAtEachTimer:
    start_ns = time_ns = 0
    has_ended = False

    def now_ns(self):
        return self.time_ns

    progress = now_ns

    def wait(self, until_ns):
        self.time_ns = until_ns
        self.news.set_result(None)


def test_timers_ring_before_the_tasks_that_a_message_woke_and_those_run_before_the_sleepers():
    market, seen = NewsAtEachTimer(), []
    loop = VirtualLoop(market)
    market.news = loop.create_future()

    async def note(name, awaited):
        await awaited
        seen.append(name)

    async def main():
        loop.call_later(1, seen.append, "timer")
        await asyncio.gather(note("sleeper", asyncio.sleep(1)), note("reader", market.news))

    loop.run_until_complete(main())
    loop.close()
    assert seen == ["timer", "reader", "sleeper"]


def test_callbacks_run_as_they_do_in_asyncios_own_loop():
    name = contextvars.ContextVar("name", default="")

    async def main():
        loop, seen, other = asyncio.get_running_loop(), [], contextvars.Context()
        loop.set_exception_handler(lambda _, context: seen.append(repr(context["exception"])))

        def note(*args):
            seen.append((name.get(), *args))

        name.set("first")
        loop.call_soon(loop.call_soon, note, "next round")
        handles = [loop.call_soon(note, *range(count)) for count in range(4)]
        handles[2].cancel()
        name.set("second")
        loop.call_soon({}.pop, "key")
        loop.call_soon_threadsafe(note, "from a thread")
        loop.call_soon(note, context=other)
        for _ in range(2):
            await asyncio.sleep(0)
        return seen, [handle.cancelled() for handle in handles]

    with asyncio.Runner(loop_factory=lambda: VirtualLoop(NewsAtEachTimer())) as runner:
        seen, cancelled = runner.run(main())
    assert (seen, cancelled) == asyncio.run(main())
    assert len(seen) == 7
