"""Which of a log's messages the venue acted on, and in what order: the session layer, seen from its log.

What became of a message may show only later, in a resend or a reject. So this reads ahead.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final, TypeVar

from exchange.replay.entries import SkippedRecords, SkipReason
from gateway.fix.spec import tags as t
from gateway.fix.spec.values import (
    ExecTransType,
    ExecType,
    MassActionResponse,
    MassCancelResponse,
    MsgType,
    OrdStatus,
)
from gateway.fix.wire.codec import whole_number
from gateway.fix.wire.message import Message

MESSAGES_AHEAD: Final = 10_000
_NEW: Final = [MsgType.NEW_ORDER_SINGLE, MsgType.NEW_ORDER_MULTILEG]
_REPLACE: Final = [MsgType.ORDER_CANCEL_REPLACE_REQUEST, MsgType.MULTILEG_ORDER_CANCEL_REPLACE]
_ANSWERS: Final = {
    (MsgType.EXECUTION_REPORT, ExecType.NEW): _NEW,
    (MsgType.EXECUTION_REPORT, ExecType.REJECTED): _NEW,
    (MsgType.EXECUTION_REPORT, ExecType.CANCELED): [MsgType.ORDER_CANCEL_REQUEST],
    (MsgType.EXECUTION_REPORT, ExecType.REPLACED): _REPLACE,
    (MsgType.ORDER_CANCEL_REJECT, ""): [MsgType.ORDER_CANCEL_REQUEST, *_REPLACE],
    (MsgType.ORDER_MASS_CANCEL_REPORT, ""): [MsgType.ORDER_MASS_CANCEL_REQUEST],
    (MsgType.ORDER_MASS_ACTION_REPORT, ""): [MsgType.ORDER_MASS_ACTION_REQUEST],
}
"""By MsgType and ExecType, the types of request that a message can be the answer to."""

REQUESTS: Final = frozenset(kind for kinds in _ANSWERS.values() for kind in kinds)

_ENDED: Final = frozenset({OrdStatus.FILLED, OrdStatus.CANCELED, OrdStatus.EXPIRED})

K = TypeVar("K")


@dataclass(eq=False)
class LoggedOutcome:
    """What the log says of one request. Its resent copies share it."""

    was_refused: bool = False
    was_rejected_unread: bool = False
    """By a Reject or a BusinessMessageReject, which leaves no trace of its ClOrdID."""


@dataclass(eq=False)
class Logged:
    line: int
    message: Message
    seq: int | None
    sender: "_Sender"
    outcome: LoggedOutcome = field(default_factory=LoggedOutcome)
    was_lost: bool = False


class _Numbering:
    """One run of sequence numbers, from a reset to the next. It has only the messages that are still ahead."""

    def __init__(self) -> None:
        self.ahead: dict[int, list[Logged]] = {}
        self.logon_seq = 0


class _Sender:
    """One direction of one session."""

    def __init__(self) -> None:
        self.numbering = _Numbering()
        """That of the furthest message read."""
        self.unanswered: dict[str, list[Logged]] = {}
        self.last_answered = 0
        self.expected: int | None = None
        self.has_logged_on = False
        self.held: dict[int, Logged] = {}
        self.recent: dict[tuple[int | None, str, str], None] = {}


class LogSessions:
    def __init__(self, skipped: SkippedRecords) -> None:
        self._skipped = skipped
        self._senders: dict[tuple[str, str], _Sender] = {}

    def in_turn(self, messages: Iterator[tuple[int, Message]]) -> Iterator[tuple[Logged, Message]]:
        """Each message that was acted on, with the one whose arrival brought its turn: usually itself."""
        window: deque[tuple[Logged, _Numbering]] = deque()
        for line, message in messages:
            window.append(self._read_ahead(line, message))
            if len(window) > MESSAGES_AHEAD:
                yield from self._arrive(*window.popleft())
        while window:
            yield from self._arrive(*window.popleft())

    def _sender(self, message: Message) -> _Sender:
        key = message.text(t.SenderCompID), message.text(t.TargetCompID)
        return self._senders.get(key) or self._senders.setdefault(key, _Sender())

    def _asker(self, answer: Message) -> _Sender | None:
        """The other direction of its session. A log may leave TargetCompIDs out."""
        venue, client = answer.text(t.SenderCompID), answer.text(t.TargetCompID)
        if client:
            return self._senders.get((client, venue)) or self._senders.get((client, ""))
        return next((each for (name, _), each in self._senders.items() if name != venue), None)

    def _read_ahead(self, line: int, message: Message) -> tuple[Logged, _Numbering]:
        sender = self._sender(message)
        logged = Logged(line, message, whole_number(message.get(t.MsgSeqNum)), sender)
        if message.msg_type == MsgType.LOGON:
            if _is_reset(logged):
                sender.numbering, sender.last_answered = _Numbering(), 0
            sender.numbering.logon_seq = logged.seq or 0
        copies = sender.numbering.ahead.setdefault(logged.seq or 0, [])
        is_copy = bool(logged.seq and copies and _identity(copies[-1]) == _identity(logged))
        if is_copy:
            logged.outcome = copies[-1].outcome
        elif message.msg_type in REQUESTS:
            sender.unanswered.setdefault(message.text(t.ClOrdID), []).append(logged)
        copies.append(logged)
        if not is_copy and message.msg_type not in REQUESTS and (asker := self._asker(message)):
            _note_answer(message, asker)
        return logged, sender.numbering

    def _arrive(self, logged: Logged, numbering: _Numbering) -> Iterator[tuple[Logged, Message]]:
        sender, seq, message = logged.sender, logged.seq, logged.message
        _remove(numbering.ahead, seq or 0, logged)
        _remove(sender.unanswered, message.text(t.ClOrdID), logged)
        if logged.was_lost:
            self._leave_out(logged, SkipReason.LOST, unless_in=numbering)
            return
        if message.msg_type == MsgType.LOGON:
            self._log_on(logged, numbering)
            yield logged, message
        if seq is None:
            yield logged, message
        elif message.msg_type == MsgType.SEQUENCE_RESET and message.get(t.GapFillFlag) != "Y":
            sender.expected = max(sender.expected or 0, whole_number(message.get(t.NewSeqNo)) or 0)
        elif sender.expected is None or seq >= sender.expected or _starts_again(logged):
            sender.expected = min(seq, seq if sender.expected is None else sender.expected)
            if sender.held.setdefault(seq, logged) is not logged:
                self._leave_out(logged, SkipReason.REPEATED)
        else:
            self._leave_out(logged, SkipReason.REPEATED)
        for due in self._take_due(sender, numbering):
            if due.message.msg_type != MsgType.LOGON:
                yield due, message

    def _log_on(self, logon: Logged, numbering: _Numbering) -> None:
        """What a venue held behind a gap went with the connection."""
        sender = logon.sender
        for held in sender.held.values():
            self._leave_out(held, SkipReason.LOST, unless_in=numbering)
        sender.held, sender.has_logged_on = {}, True
        if _is_reset(logon) or (logon.seq or 0) < (sender.expected or 0):
            sender.expected, sender.recent = logon.seq, {}
        elif sender.expected is None:  # The log starts here, and earlier messages may yet be sent again.
            sender.expected = min([logon.seq or 0, *(seq for seq in numbering.ahead if seq)])

    def _take_due(self, sender: _Sender, numbering: _Numbering) -> Iterator[Logged]:
        """A gap is waited for only if the log goes on to fill it. Otherwise it is just what the log left out."""
        while sender.held and sender.expected is not None:
            first = sender.expected if sender.expected in sender.held else min(sender.held)
            if first > sender.expected and _is_filled_later(numbering, sender.expected, first):
                return
            logged = sender.held.pop(first)
            if first < sender.expected:
                self._leave_out(logged, SkipReason.LOST)
                continue
            skip_to = (
                whole_number(logged.message.get(t.NewSeqNo))
                if logged.message.msg_type == MsgType.SEQUENCE_RESET
                else None
            )
            sender.expected = max(first + 1, skip_to or 0)
            sender.recent[_identity(logged)] = None
            if len(sender.recent) > 2 * MESSAGES_AHEAD:
                sender.recent = dict.fromkeys(list(sender.recent)[MESSAGES_AHEAD:])
            yield logged

    def _leave_out(self, logged: Logged, why: SkipReason, unless_in: _Numbering | None = None) -> None:
        later = unless_in.ahead.get(logged.seq or 0, []) if unless_in else []
        if logged.message.msg_type in REQUESTS and not any(each.outcome is logged.outcome for each in later):
            self._skipped.add(why, f"line {logged.line}")


def _is_reset(logon: Logged) -> bool:
    return logon.seq == 1 or logon.message.get(t.ResetSeqNumFlag) == "Y"


def _identity(logged: Logged) -> tuple[int | None, str, str]:
    return logged.seq, logged.message.msg_type, logged.message.text(t.ClOrdID)


def _starts_again(logged: Logged) -> bool:
    """In a log without Logons, a new message with a low number is all that shows of a reset."""
    is_resent = logged.message.get(t.PossDupFlag) == "Y"
    return not (logged.sender.has_logged_on or is_resent or _identity(logged) in logged.sender.recent)


def _is_filled_later(numbering: _Numbering, first: int, until: int) -> bool:
    missing = range(first, until)
    candidates = (
        missing if len(missing) < len(numbering.ahead) else (n for n in numbering.ahead if n in missing)
    )
    return any(
        not each.was_lost and (each.sender.has_logged_on or each.message.get(t.PossDupFlag) == "Y")
        for seq in candidates
        for each in numbering.ahead.get(seq, ())
    )


def _note_answer(answer: Message, asker: _Sender) -> None:
    kind, numbering = answer.msg_type, asker.numbering
    if kind in (MsgType.RESEND_REQUEST, MsgType.LOGON):
        first = whole_number(
            answer.get(t.BeginSeqNo if kind == MsgType.RESEND_REQUEST else t.NextExpectedMsgSeqNum)
        )
        if first and answer.get(t.PossDupFlag) != "Y":
            for seq in [seq for seq in numbering.ahead if seq == first or first < seq < numbering.logon_seq]:
                for logged in numbering.ahead[seq]:
                    logged.was_lost = logged.message.msg_type != MsgType.LOGON
    elif kind in (MsgType.REJECT, MsgType.BUSINESS_MESSAGE_REJECT):
        for logged in numbering.ahead.get(whole_number(answer.get(t.RefSeqNum)) or -1, []):
            logged.outcome.was_rejected_unread = True
            _remove(asker.unanswered, logged.message.text(t.ClOrdID), logged)
    elif answer.get(t.ExecTransType) != ExecTransType.STATUS:
        waiting = asker.unanswered.get(answer.text(t.ClOrdID), ())
        wanted = _ANSWERS.get((kind, answer.text(t.ExecType)), [])
        # An ignored or lost request is never answered. So of two with one ClOrdID, take the likelier.
        request = min(
            (each for each in waiting if each.message.msg_type in wanted),
            key=lambda each: ((each.seq or 0) < asker.last_answered, t.PossResend in each.message),
            default=None,
        )
        if request:
            request.outcome.was_refused, asker.last_answered = (
                _is_refusal(answer, request.message),
                request.seq or 0,
            )
            _remove(asker.unanswered, answer.text(t.ClOrdID), request)


def _is_refusal(answer: Message, request: Message) -> bool:
    """A cancel that came too late is still played: here its order may have had fewer fills."""
    if answer.msg_type == MsgType.ORDER_CANCEL_REJECT:
        is_too_late = answer.get(t.CxlRejReason) == "0" or answer.text(t.OrdStatus) in _ENDED
        return not (request.msg_type == MsgType.ORDER_CANCEL_REQUEST and is_too_late)
    return (
        answer.get(t.ExecType) == ExecType.REJECTED
        or answer.get(t.MassCancelResponse) == MassCancelResponse.REJECTED
        or answer.get(t.MassActionResponse) == MassActionResponse.REJECTED
    )


def _remove(lists: dict[K, list[Logged]], key: K, logged: Logged) -> None:
    if logged in lists.get(key, ()):
        lists[key].remove(logged)
        if not lists[key]:
            del lists[key]
