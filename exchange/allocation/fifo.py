"""Under FIFO, the oldest order is filled first."""

from dataclasses import dataclass
from typing import ClassVar

from exchange.allocation.in_turn import explicit_first, oldest_first
from exchange.allocation.policy import Policy
from exchange.allocation.trace import AllocationTrace


@dataclass(frozen=True)
class Fifo(Policy):
    name: ClassVar[str] = "fifo"
    by_time_alone: ClassVar[bool] = True

    globex: bool = False
    """With this it is CME's algorithm F."""

    def is_globex(self) -> bool:
        return self.globex

    def describe(self) -> str:
        return "FIFO"

    def share(self, sizes: list[int], lots: int, trace: AllocationTrace | None) -> list[int]:
        fills = oldest_first(sizes, lots)
        if trace:
            trace.note("FIFO", "oldest first", fills)
        return fills

    def share_aggregates(self, sizes: list[int], lots: int, explicit: int | None) -> list[int]:
        return explicit_first(sizes, lots, explicit)
