"""Waiting for nothing to be left to do."""

import asyncio
from collections.abc import Callable
from weakref import WeakKeyDictionary

MAX_ROUNDS = 10_000
ROUNDS_IF_UNSEEN = 50
"""Some loops, such as uvloop, do not show whether anything is ready to run."""

_waiting_for_idle: WeakKeyDictionary[asyncio.AbstractEventLoop, list[Callable[[], None]]] = (
    WeakKeyDictionary()
)


def when_idle(callback: Callable[[], None]) -> None:
    """Call it once every task is waiting for something. Several clients of one loop share one watch."""
    loop = asyncio.get_running_loop()

    def watch(rounds: int) -> None:
        ready = getattr(loop, "_ready", None)
        if rounds < (ROUNDS_IF_UNSEEN if ready is None else MAX_ROUNDS if ready else 0):
            loop.call_soon(watch, rounds + 1)
        else:
            for each in _waiting_for_idle.pop(loop):
                each()

    if loop not in _waiting_for_idle:
        loop.call_soon(watch, 0)
    _waiting_for_idle.setdefault(loop, []).append(callback)
