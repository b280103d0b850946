"""What the log tells a person to change when a client's engine objects to what it was sent."""

import re
from typing import Final

from exchange.config.sessions import SessionSettings
from gateway.fix.spec import tags as t
from gateway.fix.wire.message import Message

_NUMBER_TOO_LOW: Final = "9"
"""This is a value of SessionStatus."""

_SEQUENCE: Final = re.compile(r"seq", re.IGNORECASE)
_TOO_LOW: Final = re.compile(r"too (?:low|small)|\blower\b|(?:less|smaller) than", re.IGNORECASE)
_LAST_UPDATE_TIME: Final = re.compile(r"(?:tag|field)\W{0,3}779\b|LastUpdateTime", re.IGNORECASE)


def says_too_low(message: Message) -> bool:
    """Of a Logout. The QuickFIX family writes `MsgSeqNum too low, expecting 9 but received 1`."""
    text = message.text(t.Text)
    return message.get(t.SessionStatus) == _NUMBER_TOO_LOW or bool(
        _SEQUENCE.search(text) and _TOO_LOW.search(text)
    )


def on_low_numbers(settings: SessionSettings, is_certain: bool) -> str:
    if settings.reset_on_logon:
        cure = "take reset_on_logon out of the venue file"
    elif settings.sequence_reset is not None:
        cure = "have its session start at the time of sequence_reset, and serve with --data-dir"
    else:
        cure = "clear its message store, and serve with --data-dir so that a restart keeps the numbers"
    symptom = (
        "The client expects higher sequence numbers than the exchange has reached"
        if is_certain
        else "The client carried on its old sequence numbers and then left, probably as the exchange's are lower"
    )
    return f"{symptom}. Have it log on with ResetSeqNumFlag(141)=Y (ResetOnLogon=Y in QuickFIX), or {cure}"


def on_reject(reject: Message, settings: SessionSettings) -> str | None:
    if reject.get(t.RefTagID) != str(t.LastUpdateTime) and not _LAST_UPDATE_TIME.search(reject.text(t.Text)):
        return None
    if settings.last_update_time:
        return (
            "QuickFIX/J's dictionary has no LastUpdateTime(779) in a snapshot. To leave it out, "
            "put `session_defaults: {last_update_time: false}` in the venue file"
        )
    return (
        "QuickFIX's dictionary requires LastUpdateTime(779) in a snapshot. To send it, "
        "give this session `last_update_time: true` in the venue file"
    )
