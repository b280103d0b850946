"""Why a request is refused, and each cause's codes in FIX."""

from enum import Enum
from typing import Final

from exchange.values.events import Refusal
from gateway.fix.dialects import Dialect

LONGEST_NUMBER: Final = 40
LONGEST_ID: Final = 128


class Cause(Enum):
    """OrdRejReason(103), then CxlRejReason(102), each in FIX 4.2, 4.4 and 5.0 SP2."""

    UNKNOWN_SYMBOL = (1, 1, 1), (2, 99, 99)
    NOT_OPEN = (2, 2, 2), (2, 2, 2)
    OUTSIDE_BAND = (0, 99, 16), (2, 99, 8)
    OVER_LIMIT = (3, 3, 3), (2, 99, 99)
    TOO_LATE = (4, 4, 4), (0, 0, 0)
    UNKNOWN_ORDER = (5, 5, 5), (1, 1, 1)
    DUPLICATE = (6, 6, 6), (2, 6, 6)
    UNSUPPORTED = (0, 11, 11), (2, 99, 99)
    QUANTITY = (0, 13, 13), (2, 99, 99)
    OFF_TICK = (0, 99, 18), (2, 99, 18)
    OTHER = (0, 99, 99), (2, 99, 99)

    def code(self, dialect: Dialect, for_cancel: bool) -> int:
        return self.value[for_cancel][dialect.column]


CAUSES: Final = {
    Refusal.SUPERSEDED: Cause.OTHER,
    Refusal.WRONG_SIDE: Cause.OTHER,
    Refusal.NOT_OPEN: Cause.NOT_OPEN,
    Refusal.TERMS: Cause.OTHER,
    Refusal.WOULD_TRADE: Cause.OTHER,
    Refusal.TOO_LARGE: Cause.OVER_LIMIT,
    Refusal.OUTSIDE_BAND: Cause.OUTSIDE_BAND,
    Refusal.SPLITTING: Cause.OTHER,
}


class Rejection(Exception):
    def __init__(self, cause: Cause, text: str) -> None:
        super().__init__(text)
        self.cause = cause
        self.text = text
