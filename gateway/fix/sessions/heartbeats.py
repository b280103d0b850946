"""When a quiet connection needs a Heartbeat, a TestRequest, or giving up on."""

from enum import Enum, auto
from math import inf
from typing import Final

GRACE: Final = 1.2
"""A peer's Heartbeat may be this many intervals apart, to allow for its journey."""


class Due(Enum):
    TIMEOUT = auto()
    TEST_REQUEST = auto()
    HEARTBEAT = auto()


class HeartbeatTimer:
    def __init__(self, interval_s: int, now_s: float) -> None:
        self.interval_s = interval_s or inf
        self.sent_s = now_s
        self.received_s = now_s
        self._asked_s = -inf

    def deadline_s(self) -> float:
        if self._asked_s > self.received_s:
            return self._asked_s + self.interval_s
        return min(self._ask_s(), self.sent_s + self.interval_s)

    def take_due(self, now_s: float) -> Due | None:
        """What must be done now. The caller is taken to do it."""
        at_s = self.deadline_s()
        if now_s < at_s:
            return None
        self.sent_s = now_s
        if self._asked_s > self.received_s:
            return Due.TIMEOUT
        if at_s < self._ask_s():
            return Due.HEARTBEAT
        self._asked_s = now_s
        return Due.TEST_REQUEST

    def _ask_s(self) -> float:
        return self.received_s + self.interval_s * GRACE
