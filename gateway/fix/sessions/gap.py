"""Messages that came ahead of their turn, held until the gap before them is filled."""

from heapq import heappop, heappush
from typing import Final

from gateway.fix.wire.message import Message

MAX_HELD: Final = 10_000
MAX_HELD_BYTES: Final = 1 << 21


class SequenceGap:
    """What does not fit is dropped. That loses nothing: the request for a resend is open-ended."""

    def __init__(self) -> None:
        self.highest = 0
        """The highest number seen ahead of its turn. The gap is open until that has been passed."""
        self.asked_up_to = 0
        self.progress_s = 0.0
        self._held: dict[int, Message | None] = {}
        self._order: list[int] = []
        self._bytes = 0

    def hold(self, seq: int, message: Message | None) -> None:
        """None stands for a message that has been acted on already, and only has to be counted."""
        self.highest = max(self.highest, seq)
        size = len(message.wire) if message else 0
        if seq not in self._held and len(self._held) < MAX_HELD and self._bytes + size <= MAX_HELD_BYTES:
            self._held[seq] = message
            self._bytes += size
            heappush(self._order, seq)

    def has_due(self, expected: int) -> bool:
        return bool(self._order) and self._order[0] <= expected

    def pop(self) -> tuple[int, Message | None]:
        seq = heappop(self._order)
        message = self._held.pop(seq)
        self._bytes -= len(message.wire) if message else 0
        return seq, message
