"""What an algorithm asks of asyncio works as it does live, or fails the run by name."""

import asyncio
import inspect
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest

from pitsim.backtesting.loop.sealed_loop import SealedLoop
from pitsim.backtesting.loop.virtual_loop import VirtualLoop


@pytest.mark.parametrize("seconds", [1 / 3, 0.1 + 0.2, 1e-12])
@pytest.mark.parametrize("clock", ["loop", "client", "timestamp"])
def test_sleeping_until_a_deadline_ends_just_after_it(play, clock, seconds):
    async def algorithm(client):
        await asyncio.sleep(10)
        loop, start = asyncio.get_running_loop(), client.now()
        now = {
            "loop": loop.time,
            "client": lambda: (client.now() - start) / timedelta(seconds=1),
            "timestamp": lambda: client.now().timestamp(),
        }[clock]

        async def wait(end):
            while (left := end - now()) > 0:  # noqa: ASYNC110
                await asyncio.sleep(left)

        await asyncio.gather(wait(now() + seconds), wait(now() + seconds))
        return loop.time() - 10

    assert play(algorithm)["result"] == pytest.approx(seconds, abs=2e-9 if clock == "loop" else 0.0011)


@pytest.mark.parametrize("how", ["slow rounds", "creeping", "no time at all", "timers", "requests"])
def test_a_loop_in_which_time_does_not_pass_ends_at_the_timeout(play, how):
    async def algorithm(client):
        while True:
            if how == "requests":
                await client.sync()
            elif how == "timers":
                with suppress(TimeoutError):
                    await asyncio.wait_for(asyncio.Event().wait(), 0)
            else:
                await asyncio.sleep({"slow rounds": 0, "creeping": 1e-9, "no time at all": 1e-30}[how])
            time.sleep(0.001)  # noqa: ASYNC251

    assert "from passing for 0.3 real seconds (--timeout)" in play(algorithm, timeout=0.3)["error"]


def test_the_markets_own_events_at_one_instant_are_progress(play):
    async def algorithm(client):
        book = await client.book("X")
        for _ in range(40):
            await book.changed()
            time.sleep(0.02)  # noqa: ASYNC251

    rows = [f"{min(n, 1)},M,new,b{n},buy,1,90" for n in range(41)]
    assert play(algorithm, *rows, timeout=0.5)["error"] is None


def test_equal_sleeps_wake_in_the_order_in_which_they_began(play):
    async def algorithm(client):
        woken = []

        async def sleep(number):
            await asyncio.sleep(1 + number % 2)
            woken.append(number)

        await asyncio.gather(*map(sleep, range(300)))
        return woken

    assert play(algorithm)["result"] == [*range(0, 300, 2), *range(1, 300, 2)]


def test_the_market_waits_for_threads_and_their_results_come_in_order(play):
    async def algorithm(client):
        second_is_done, seen = threading.Event(), []
        with ThreadPoolExecutor(2) as pool:
            jobs = pool.submit(second_is_done.wait), pool.submit(time.sleep, 0.05)
            futures = [asyncio.wrap_future(job) for job in jobs]
            jobs[1].add_done_callback(lambda _: second_is_done.set())
            for future in futures:
                future.add_done_callback(lambda done: seen.append(done.result()))
            await asyncio.wait_for(asyncio.gather(*futures), 1)
        await client.buy("X", 1)
        return seen, asyncio.get_running_loop().time()

    run = play(algorithm)
    assert (run["result"], run["bought"]) == ([[True, None], 0], 1)


def test_a_thread_that_never_finishes_fails_the_run(play):
    async def algorithm(client):
        await asyncio.wrap_future(pool.submit(release.wait))

    release = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        error = play(algorithm, timeout=0.2)["error"]
        release.set()
    assert "a thread's future that the algorithm awaits has not finished in 0.2" in error


@pytest.mark.parametrize(("delay_s", "is_daemon"), [(0, False), (0.2, False), (0.2, True)])
def test_a_call_from_a_thread_fails_the_run_even_after_the_market_has_ended(play, delay_s, is_daemon):
    async def algorithm(client):
        called = asyncio.Event()
        call = asyncio.get_running_loop().call_soon_threadsafe
        threading.Thread(
            None, lambda: (time.sleep(delay_s), call(called.set)), "feed", daemon=is_daemon
        ).start()
        await called.wait()

    assert "the thread 'feed' called the event loop" in play(algorithm)["error"]


def test_a_pools_long_job_is_waited_for_in_case_it_calls(play):
    async def algorithm(client):
        called, loop = asyncio.Event(), asyncio.get_running_loop()
        pool.submit(lambda: (time.sleep(1.3), loop.call_soon_threadsafe(called.set)))
        await called.wait()

    with ThreadPoolExecutor(1) as pool:
        assert "called the event loop" in play(algorithm)["error"]


def plain_factory(loop, coroutine, **options):
    return asyncio.Task(coroutine, loop=loop, **options)


@pytest.mark.parametrize("seconds", [None, 1])
@pytest.mark.parametrize(
    "factory", [None, "no loop", plain_factory, getattr(asyncio, "eager_task_factory", plain_factory)]
)
def test_a_dead_task_fails_the_run_however_it_was_made(play, factory, seconds):
    async def dies():
        if seconds:
            await asyncio.sleep(seconds)
        raise KeyError("unseen")

    async def algorithm(client):
        if factory != "no loop":
            asyncio.get_running_loop().set_task_factory(factory)
        task = (asyncio.Task if factory == "no loop" else asyncio.create_task)(dies())
        await asyncio.sleep(3)
        return task.done()

    assert "KeyError: 'unseen'" in play(algorithm)["error"]


def test_taking_away_an_exception_handler_hides_no_error(play):
    async def algorithm(client):
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(None)
        loop.call_soon([].pop)
        await asyncio.sleep(1)

    assert "IndexError" in play(algorithm)["error"]


@pytest.mark.skipif(sys.platform == "win32", reason="asyncio has no signal handlers there")
def test_a_signal_handler_is_called_and_is_gone_after_the_run(play):
    async def algorithm(client):
        loop, heard = asyncio.get_running_loop(), asyncio.Queue()
        for each in (signal.SIGINT, signal.SIGUSR1):
            loop.add_signal_handler(each, heard.put_nowait, each.name)
        signal.raise_signal(signal.SIGUSR1)
        return await heard.get(), [loop.remove_signal_handler(signal.SIGINT) for _ in range(2)]

    before = signal.getsignal(signal.SIGUSR1)
    assert play(algorithm)["result"] == ["SIGUSR1", [True, False]]
    assert signal.getsignal(signal.SIGUSR1) == before


async def serves(client):
    await asyncio.start_server(print, "127.0.0.1", 0)


async def starts_a_program(client):
    await asyncio.create_subprocess_exec(sys.executable, "-V")


async def speaks_http(client):
    _, writer = await asyncio.open_connection("127.0.0.1", 1)
    writer.write(b"GET / HTTP/1.0\r\n\r\n")


async def awaits_a_greeting(client):
    reader, _writer = await asyncio.open_connection("127.0.0.1", 1)
    await reader.readline()


async def stops_the_loop(client):
    asyncio.get_running_loop().stop()
    await asyncio.sleep(1)


@pytest.mark.parametrize(
    ("algorithm", "words"),
    [
        (serves, "cannot run a server through asyncio (loop.create_server)"),
        (starts_a_program, "cannot run a subprocess through asyncio (loop.subprocess_exec)"),
        (speaks_http, "cannot connect to anything but the exchange"),
        (awaits_a_greeting, "cannot wait for any server but the exchange"),
        (stops_the_loop, "stopped the event loop"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_what_a_backtest_cannot_do_is_named(play, algorithm, words):
    assert words in play(algorithm)["error"]


def test_no_method_of_a_loop_is_left_to_a_selector_that_is_not_there():
    needs_no_selector = """call_exception_handler call_soon get_debug get_exception_handler get_task_factory
        getaddrinfo getnameinfo is_closed is_running run_forever run_until_complete set_debug set_default_executor
        set_exception_handler set_task_factory shutdown_asyncgens stop"""
    methods = {name for name, _ in inspect.getmembers(asyncio.AbstractEventLoop) if name[0] != "_"}
    assert methods - {*vars(VirtualLoop), *vars(SealedLoop)} == set(needs_no_selector.split())


WORKER = threading.local()


@pytest.mark.parametrize("is_default", [False, True])
def test_an_executors_initializer_is_run(play, is_default):
    async def algorithm(client):
        loop = asyncio.get_running_loop()
        with ThreadPoolExecutor(1, initializer=setattr, initargs=(WORKER, "model", 5)) as pool:
            if is_default:
                loop.set_default_executor(pool)
            return await loop.run_in_executor(
                None if is_default else pool, getattr, WORKER, "model", 0
            ), loop.time()

    assert play(algorithm)["result"] == [5, 0]


def test_a_process_pools_work_is_done_in_another_process(play):
    async def algorithm(client):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return await asyncio.get_running_loop().run_in_executor(pool, os.getpid) != os.getpid()

    assert play(algorithm)["result"] is True


def test_an_executor_that_is_shut_down_refuses_work(play):
    async def algorithm(client):
        (pool := ThreadPoolExecutor()).shutdown()
        await asyncio.get_running_loop().run_in_executor(pool, int)

    assert "after shutdown" in play(algorithm)["error"]
