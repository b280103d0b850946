"""Keeps the loop polling for a moment after a reply. Waking a process takes longer than an order does."""

import asyncio
import os
import sys
from time import monotonic
from typing import Final

WATCH_S: Final = 0.0003
MAX_SKIPPED: Final = 1023


class BusyPoll:
    """A watch in which nothing came was wasted, and on a crowded machine has even kept the client waiting.

    So after each such watch in a row, twice as many are skipped.
    """

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._until_s = 0.0
        self._polling = False
        self._penalty = 0
        self._to_skip = 0

    def on_reply(self) -> None:
        if self._to_skip:
            self._to_skip -= 1
            return
        self._until_s = monotonic() + WATCH_S
        if not self._polling:
            self._poll()

    def on_input(self) -> None:
        if self._until_s:
            self._until_s, self._penalty = 0.0, 0

    def _poll(self) -> None:
        self._polling = monotonic() < self._until_s
        if self._polling:
            if sys.platform != "win32":
                os.sched_yield()  # The client may be waiting for this very core.
            self._loop.call_soon(self._poll)
        elif self._until_s:
            self._until_s = 0.0
            self._to_skip = self._penalty
            self._penalty = min(2 * self._penalty + 1, MAX_SKIPPED)
