"""Why a message gets a session-level Reject."""

from dataclasses import dataclass
from enum import IntEnum


class Reason(IntEnum):
    """SessionRejectReason(373)."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_IN_MESSAGE = 2
    NO_VALUE = 4
    VALUE_OUT_OF_RANGE = 5
    WRONG_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_MSG_TYPE = 11
    TAG_REPEATED = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_OUT_OF_ORDER = 15
    WRONG_GROUP_COUNT = 16
    APPLICATION_VERSION = 18


@dataclass(frozen=True)
class Violation:
    reason: Reason
    tag: int | None
    text: str
