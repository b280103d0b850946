"""Who may log on. Nothing here changes a session, so a refused stranger leaves no trace on one."""

from hmac import compare_digest
from typing import Final

from exchange.config.fix_versions import BEGIN_STRINGS, FIX50SP2, FIXT11
from exchange.config.sessions import SessionSettings
from exchange.config.values import MAX_NAME_LENGTH
from exchange.venue.clock import Clock
from gateway.fix.sessions.session import fix_session
from gateway.fix.spec import tags as t
from gateway.fix.spec.values import MsgType
from gateway.fix.wire.codec import encode, frame, whole_number
from gateway.fix.wire.message import Message
from gateway.fix.wire.times import TOLERANCE_S, is_near, sending_time, timestamp_s
from gateway.fix.wire.validation import validate
from gateway.transport.session import SessionTable

MAX_HEARTBEAT_S: Final = 86_400


def refusal(logon: Message, table: SessionTable) -> str | None:
    """Why a connection's first message is refused, in words that say what to change."""
    sender, target = (logon.text(tag)[: MAX_NAME_LENGTH + 1] for tag in (t.SenderCompID, t.TargetCompID))
    if logon.msg_type != MsgType.LOGON:
        return f"The first message must be a Logon (35=A), not 35={logon.msg_type[:20]}"
    if logon.begin_string not in BEGIN_STRINGS:
        return f"BeginString(8) {logon.begin_string} is not served. Use one of {', '.join(BEGIN_STRINGS)}"
    if target != table.comp_id:
        return f"TargetCompID(56) is '{target}', but this exchange is '{table.comp_id}'"
    if not 0 < len(sender) <= MAX_NAME_LENGTH:
        return f"SenderCompID(49) must have 1 to {MAX_NAME_LENGTH} characters"
    settings = table.settings_for(sender)
    if settings is None:
        return f"Unknown SenderCompID(49) '{sender}': it is not among the venue's sessions"
    if problem := terms_refused(logon, settings, table.clock):
        return problem
    if sender in table.barred:
        return f"'{sender}' {table.barred[sender]}"
    session = fix_session(table, sender)
    if session is None and sender in table.sessions:
        return f"'{sender}' is a session of another protocol"
    if session is None:
        full = len(table.sessions) >= table.limits.sessions
        return (
            f"The exchange already has {table.limits.sessions} sessions (limits.sessions)" if full else None
        )
    if session.is_logged_on:
        return f"'{sender}' is already logged on over another connection"
    if (
        settings.drop_copy_of
        and session.begin_string != logon.begin_string
        and not wants_reset(logon, settings)
    ):
        return f"This drop copy's reports are kept in {session.begin_string}. Give it a begin_string in the venue file"
    starts_afresh = wants_reset(logon, settings) or whole_number(logon[t.MsgSeqNum]) == 1
    if session.begin_string != logon.begin_string and not starts_afresh:
        return f"'{sender}' has been speaking {session.begin_string}. To change, send ResetSeqNumFlag(141)=Y"
    return None


def terms_refused(logon: Message, settings: SessionSettings, clock: Clock) -> str | None:
    if settings.password:
        given = logon.get(t.Password) or logon.get(t.RawData)
        if not given:
            return "This session needs a Password(554)"
        if not compare_digest(given.encode("latin-1"), settings.password.get_secret_value().encode()):
            return "Wrong Password(554)"
    if settings.begin_string not in (None, logon.begin_string):
        return f"BeginString(8) is {logon.begin_string}, but this session must use {settings.begin_string}"
    if violation := validate(logon, settings.allow_unknown_tags):
        return violation.text
    if problem := sending_time_problem(logon[t.SendingTime], clock):
        return problem
    if not whole_number(logon[t.MsgSeqNum]):
        return "MsgSeqNum(34) must be 1 or more"
    if int(logon[t.EncryptMethod]):
        return "EncryptMethod(98) must be 0. For privacy, use TLS"
    if not 0 <= int(logon[t.HeartBtInt]) <= MAX_HEARTBEAT_S:
        return f"HeartBtInt(108) must be from 0 to {MAX_HEARTBEAT_S} seconds"
    if logon.begin_string == FIXT11 and logon[t.DefaultApplVerID] not in (FIX50SP2, "FIX.5.0SP2"):
        return f"DefaultApplVerID(1137) must be {FIX50SP2} (FIX 5.0 SP2)"
    return None


def sending_time_problem(sent: str, clock: Clock) -> str | None:
    sent_s = timestamp_s(sent)
    if sent_s is not None and is_near(clock, sent_s):
        return None
    now = sending_time(clock)
    return f"SendingTime(52) is {sent}, not within {TOLERANCE_S} seconds of {now}. It must be UTC"


def wants_reset(logon: Message, settings: SessionSettings) -> bool:
    return settings.reset_on_logon or logon.get(t.ResetSeqNumFlag) == "Y"


def refusing_logout(first: Message, text: str, table: SessionTable) -> bytes | None:
    """A Logout outside any session, addressed as the client expects so that its engine shows the Text."""
    sender, target = first.get(t.SenderCompID), first.get(t.TargetCompID)
    if not sender or first.msg_type != MsgType.LOGON:
        return None
    now = sending_time(table.clock)
    body = encode(
        {
            t.MsgType: MsgType.LOGOUT,
            t.SenderCompID: target or table.comp_id,
            t.TargetCompID: sender,
            t.MsgSeqNum: 1,
            t.SendingTime: now,
            t.Text: text,
        }
    )
    return frame(first.begin_string, body)
