"""The parts of a trading day."""

from enum import StrEnum
from typing import Final


class Phase(StrEnum):
    PRE_OPEN = "pre_open"
    AUCTION = "auction"
    OPEN = "open"
    HALTED = "halted"
    CLOSED = "closed"


OPEN: Final = Phase.OPEN
