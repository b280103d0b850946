"""An asyncio event loop in market time. Whenever every task is waiting, it has the market move on."""

import asyncio
import itertools
from collections import deque
from collections.abc import Callable
from heapq import heapify, heappop
from typing import Any, Protocol, TypeVarTuple

from pitsim.backtesting.callbacks import Callbacks
from pitsim.client.market_time_loop import MarketTimeLoop

MOST_ROUNDS_WITHOUT_WAITING = 500_000
CLOCK_RESOLUTION_S = 5e-8
FEW_TIMERS = 100

Arguments = TypeVarTuple("Arguments")


class NeverWaitsError(Exception):
    pass


class Market(Protocol):
    """The other end of the loop's connections."""

    start_ns: int
    has_ended: bool

    def now_ns(self) -> int: ...

    def sending_time_ns(self) -> int: ...

    def connect(self, transport: "Transport") -> None: ...

    def wait(self, until_ns: int | None) -> None:
        """Take what the transports have written. Return when one has been given something, or at that time."""


class Transport(asyncio.Transport):
    def __init__(self, protocol: asyncio.Protocol) -> None:
        super().__init__()
        self._protocol = protocol
        self._written: list[bytes] = []
        self._is_closing = False
        self.on_news: Callable[[], None] = lambda: None
        """Called when it is written to or closed."""
        self.give: Callable[[bytes], None] = protocol.data_received

    def write(self, data: bytes | bytearray | memoryview) -> None:
        self._written.append(bytes(data))
        self.on_news()

    def take(self) -> bytes:
        if not self._written:
            return b""
        written, self._written = self._written, []
        return b"".join(written)

    def is_closing(self) -> bool:
        return self._is_closing

    def close(self) -> None:
        if not self._is_closing:
            self._is_closing, self.give = True, lambda data: None
            self.on_news()
            self._protocol.connection_lost(None)

    abort = close

    def pause_reading(self) -> None:
        pass

    resume_reading = pause_reading


class VirtualLoop(MarketTimeLoop):
    """It leans on a few private names of `BaseEventLoop` and `Handle`, which have stood since Python 3.4."""

    _scheduled: list[asyncio.TimerHandle]
    _ready: deque[asyncio.Handle]
    _stopping: bool

    def __init__(self, market: Market) -> None:
        super().__init__()
        self.rounds = 0
        self.is_in_market = False
        self._market = market
        self._most_timers = FEW_TIMERS
        self._round_of_last_wait = 0
        self._clients = itertools.count(1)
        self._callbacks = Callbacks(self._ready, self.call_exception_handler)
        self.call_soon = self._callbacks.add  # type: ignore[method-assign, assignment]

    def time(self) -> float:
        return (self._market.now_ns() - self._market.start_ns) / 1e9

    def market_time_ns(self) -> int:
        return self._market.now_ns()

    def sending_time_ns(self) -> int:
        return self._market.sending_time_ns()

    def new_id_prefix(self) -> str:
        return f"c{next(self._clients)}"

    def next_timer_ns(self) -> int | None:
        when = min((timer.when() for timer in self._scheduled if not timer.cancelled()), default=None)
        return self._as_ns(when)

    def _run_once(self) -> None:
        """One round: let the market move on if nothing is ready, and then run all that is."""
        ready, timers = self._ready, self._scheduled
        self.rounds += 1
        if timers:
            self._drop_cancelled_timers()
        if not (ready or self._stopping or (timers and timers[0].when() <= self.time())):
            self._round_of_last_wait, self.is_in_market = self.rounds, True
            try:
                self._market.wait(self._as_ns(timers[0].when()) if timers else None)
            finally:
                self.is_in_market = False
            if self._market.has_ended:
                self.stop()
            if timers and timers[0].when() < self.time() + CLOCK_RESOLUTION_S:
                self._let_timers_ring_first()
        elif self.rounds - self._round_of_last_wait > MOST_ROUNDS_WITHOUT_WAITING:
            raise NeverWaitsError(
                "the algorithm keeps itself busy for ever at one instant. Market time passes only when every "
                "task is waiting for a message or a timer, which `sleep(0)` is not"
            )
        while timers and timers[0].when() < self.time() + CLOCK_RESOLUTION_S:
            ready.append(heappop(timers))
        self._callbacks.run()

    def _drop_cancelled_timers(self) -> None:
        """From the front, and from everywhere whenever their number has doubled."""
        timers = self._scheduled
        if len(timers) > self._most_timers:
            timers[:] = [timer for timer in timers if not timer.cancelled()]
            heapify(timers)
            self._most_timers = 2 * len(timers) + FEW_TIMERS
        while timers and timers[0].cancelled():
            heappop(timers)

    async def create_connection(self, protocol_factory: Callable[[], Any], *_: Any, **__: Any) -> Any:
        """Every connection leads to the market."""
        protocol = protocol_factory()
        transport = Transport(protocol)
        self._market.connect(transport)
        protocol.connection_made(transport)
        return transport, protocol

    def run_in_executor(
        self, executor: Any, func: Callable[[*Arguments], Any], *args: *Arguments
    ) -> "asyncio.Future[Any]":
        """At once, since computing takes no market time."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    def _let_timers_ring_first(self) -> None:
        """At one instant, messages are read, then timers ring, and then the tasks that either woke run."""
        if woken := list(self._ready):
            self._ready.clear()
            self.call_soon(self._ready.extend, woken)

    def _as_ns(self, when_s: float | None) -> int | None:
        return None if when_s is None or when_s > 1e10 else self._market.start_ns + round(when_s * 1e9)

    def _write_to_self(self) -> None:
        pass
