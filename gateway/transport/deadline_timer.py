"""A timer for a deadline that keeps moving."""

import asyncio
import time
from collections.abc import Callable
from math import inf


class DeadlineTimer:
    """Rings at or before the deadline last set. Putting a deadline off costs nothing: it rings early."""

    def __init__(self, ring: Callable[[], None]) -> None:
        self._ring = ring
        self._at_s = inf
        self._timer: asyncio.TimerHandle | None = None

    def set(self, at_s: float) -> None:
        """`at_s` is on the clock of `time.monotonic`."""
        if at_s < self._at_s:
            self.cancel()
            self._at_s = at_s
            self._timer = asyncio.get_running_loop().call_later(
                max(at_s - time.monotonic(), 0.001), self._expire
            )

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._at_s, self._timer = inf, None

    def _expire(self) -> None:
        self._at_s, self._timer = inf, None
        self._ring()
