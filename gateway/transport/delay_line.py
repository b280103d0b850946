"""Latency that keeps order: nothing overtakes what went in before it."""

import time
from collections import deque
from collections.abc import Callable
from math import inf

from gateway.transport.deadline_timer import DeadlineTimer


class DelayLine:
    def __init__(self, deliver: Callable[[bytes], None]) -> None:
        self.size = 0
        self._deliver = deliver
        self._items: deque[tuple[float, float, bytes]] = deque()
        """Each has the time at which it went in, and its delay."""
        self._longest_s = inf
        self._timer = DeadlineTimer(self._release)

    def __bool__(self) -> bool:
        return bool(self._items)

    def put(self, data: bytes, delay_s: float) -> None:
        self._items.append((time.monotonic(), delay_s, data))
        self.size += len(data)
        self._longest_s = max(self._longest_s, delay_s)
        self._timer.set(self._due_s())

    def limit(self, longest_s: float) -> None:
        """What is held waits no longer than this, so that a lower latency takes effect at once."""
        self._longest_s = longest_s
        if self._items:
            self._timer.set(self._due_s())

    def discard(self) -> None:
        self._items.clear()
        self._timer.cancel()
        self.size = 0

    def _due_s(self) -> float:
        put_s, delay_s, _ = self._items[0]
        return put_s + min(delay_s, self._longest_s)

    def _release(self) -> None:
        while self._items and self._due_s() <= time.monotonic():
            _, _, data = self._items.popleft()
            self.size -= len(data)
            self._deliver(data)
        if self._items:
            self._timer.set(self._due_s())
