import asyncio

from pitsim.backtesting.virtual_loop import VirtualLoop


class NewsAtEachTimer:
    start_ns = time_ns = 0
    has_ended = False

    def now_ns(self):
        return self.time_ns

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
