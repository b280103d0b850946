"""Algorithms that go wrong, and requests that cannot be run."""

import asyncio
import re
import time
from contextlib import suppress
from decimal import Decimal

import pytest

import pitsim
from pitsim import Rejected


def test_an_exception_comes_with_its_traceback_the_time_and_the_last_messages(play):
    async def algorithm(client):
        await asyncio.sleep(12)
        await client.buy("X", 3, 95)
        return 1 / 0

    run = play(algorithm)
    assert run["status"] == "failed"
    for words in (
        "return 1 / 0",
        "ZeroDivisionError",
        "2027-01-04T09:00:12",
        "sent NewOrderSingle",
        "|38=3|",
    ):
        assert words in run["error"]
    assert "driver.py" not in run["error"]


def test_the_last_messages_are_shown_however_many_syncs_followed_them(play):
    async def algorithm(client):
        await client.buy("X", 3, 95)
        for _ in range(200):
            await client.sync()
        return 1 / 0

    assert "sent NewOrderSingle" in play(algorithm)["error"]


@pytest.mark.parametrize("is_callback", [False, True])
def test_a_traceback_shows_only_the_algorithms_own_frames(play, is_callback):
    async def algorithm(client):
        if is_callback:
            asyncio.get_running_loop().call_soon(lambda: [][0])
            await asyncio.sleep(1)
        await client.buy("X", 1, "cheap")

    error = play(algorithm)["error"]
    assert ("IndexError" if is_callback else "'cheap' is not a price") in error
    assert set(re.findall(r'File "(.*)"', error)) == {__file__}


async def spins(client):
    while True:
        with suppress(Exception):
            sum(range(100))


async def blocks(client):
    time.sleep(1000)  # noqa: ASYNC251


async def never_waits(client):
    while True:  # noqa: ASYNC110
        await asyncio.sleep(0)


async def answers_itself(client):
    while True:
        with suppress(Rejected):
            await client.buy("NOTHING", 1, 95)


async def loses_a_task(client):
    async def helper():
        raise KeyError("unseen")

    task = asyncio.create_task(helper())
    await asyncio.sleep(5)
    return task.done()


async def fails_in_a_callback(client):
    asyncio.get_running_loop().call_later(1, lambda: [][0])
    await asyncio.sleep(5)


async def returns_a_set(client):
    return {1}


async def exits(client):
    raise SystemExit(3)


@pytest.mark.parametrize(
    ("algorithm", "words"),
    [
        (spins, "has not awaited anything for 0.5 real seconds"),
        (blocks, "time.sleep(1000)"),
        (never_waits, "busy for ever at one instant"),
        (answers_itself, "seems to answer itself for ever"),
        (loses_a_task, "KeyError: 'unseen'"),
        (fails_in_a_callback, "IndexError"),
        (returns_a_set, "JSON cannot hold a set"),
        (exits, "SystemExit: 3"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_an_algorithm_that_goes_wrong_fails_its_run_and_is_told_how(play, algorithm, words):
    assert words in play(algorithm, timeout=0.5 if algorithm in (spins, blocks) else 100)["error"]


async def takes(client, lots=1, price: Decimal | None = None, keen=False, name="a"):
    return [lots, price, keen, name]


def test_text_is_converted_to_each_parameters_type(play):
    params = {"lots": "7", "price": "1.50", "keen": "yes", "name": "7"}
    run = play(takes, params=params)
    assert run["result"] == list(run["params"].values()) == [7, "1.50", True, "7"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"params": {"lot": 1}}, "no parameter 'lot'. Did you mean 'lots'"),
        ({"params": {"lots": "1.5"}}, "lots must be int, not '1.5'"),
        ({"seeds": "9-1"}, "--seeds must be like"),
        ({"latency_ms": -1}, "--latency-ms must be from 0"),
        ({"duration": float("nan")}, "--duration must be from 0"),
        ({"venue": "stri"}, "Did you mean 'stir'"),
        ({"policy": "fifi"}, "Did you mean 'fifo'"),
        ({"flow": "nothing.csv"}, "cannot be read"),
        ({"command": "true"}, "either an algorithm"),
        ({"algorithm": "nothing.py:f"}, "no file nothing.py"),
        ({"algorithm": "algo.py"}, "Write it as algo.py:function"),
        ({"algorithm": lambda client: None}, "async def"),
        ({"algorithm": None, "command": "/no/such/program"}, "cannot be run"),
    ],
)
def test_what_cannot_be_run_is_refused_with_its_cause(options, words):
    with pytest.raises(ValueError, match=words):
        pitsim.backtest(**{"algorithm": takes} | options)
