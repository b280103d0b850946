"""Tasks that wait for the venue. A wheel has this module compiled."""

from asyncio import AbstractEventLoop, Future
from typing import Final, final

from pitsim.client.errors import Disconnected

FEW_WAITERS: Final = 64


@final
class Signal:
    """Wakes those who are waiting for it now."""

    def __init__(self) -> None:
        self._waiters: list[Future[None]] = []
        self._most = FEW_WAITERS

    def add(self, waiter: Future[None]) -> None:
        """Those that have stopped waiting are dropped from the end, and from everywhere once their number has doubled."""
        while self._waiters and self._waiters[-1].done():
            self._waiters.pop()
        if len(self._waiters) >= self._most:
            self._waiters = [each for each in self._waiters if not each.done()]
            self._most = 2 * len(self._waiters) + FEW_WAITERS
        self._waiters.append(waiter)

    def fire(self) -> None:
        for waiter in self._waiters:
            if not waiter.done():
                waiter.set_result(None)
        self._waiters.clear()

    def fail(self, reason: str) -> None:
        for waiter in self._waiters:
            if not waiter.done():
                waiter.set_exception(Disconnected(reason))
        self._waiters.clear()


@final
class Waiters:
    """All who wait on one connection. Its end fails them, and any who come later."""

    def __init__(self, loop: AbstractEventLoop) -> None:
        self._loop = loop
        self._everyone = Signal()
        self._why_ended: str | None = None

    def until(self, signal: Signal) -> Future[None]:
        """For something that may never happen."""
        waiter: Future[None] = Future(loop=self._loop)
        self.add(waiter)
        signal.add(waiter)
        return waiter

    def add(self, waiter: Future[None]) -> None:
        if self._why_ended is not None and waiter.cancel():
            raise Disconnected(self._why_ended)
        self._everyone.add(waiter)

    def end(self, reason: str) -> None:
        self._why_ended = reason
        self._everyone.fail(reason)
