"""Latency that keeps order: nothing overtakes what went in before it."""

import time
from collections import deque
from collections.abc import Callable

from gateway.network.deadline_timer import DeadlineTimer


class DelayLine:
    def __init__(self, deliver: Callable[[bytes], None]) -> None:
        self.size = 0
        self._deliver = deliver
        self._items: deque[tuple[float, bytes]] = deque()
        self._timer = DeadlineTimer(self._release)

    def __bool__(self) -> bool:
        return bool(self._items)

    def put(self, data: bytes, delay_s: float) -> None:
        self._items.append((time.monotonic() + delay_s, data))
        self.size += len(data)
        self._timer.set(self._items[0][0])

    def discard(self) -> None:
        self._items.clear()
        self._timer.cancel()
        self.size = 0

    def _release(self) -> None:
        while self._items and self._items[0][0] <= time.monotonic():
            _, data = self._items.popleft()
            self.size -= len(data)
            self._deliver(data)
        if self._items:
            self._timer.set(self._items[0][0])
