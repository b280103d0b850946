"""The session protocol on one connection. Messages and the time in; bytes and a deadline out."""

from collections.abc import Callable
from math import inf
from typing import Final, Protocol

from gateway.config.fix_versions import FIX42, FIX50SP2, FIXT11
from gateway.fix import tags as t
from gateway.fix.codec import encode, whole_number
from gateway.fix.gap import Gap
from gateway.fix.heartbeats import Due, HeartbeatTimer
from gateway.fix.logon import sending_time_problem, terms_refused, wants_reset
from gateway.fix.message import Message
from gateway.fix.outbox import Outbox
from gateway.fix.rejects import Reason, Violation
from gateway.fix.session import Session, reverse_route
from gateway.fix.times import Clock
from gateway.fix.validation import possible_duplicate_violation, validate

LOGOUT_WAIT_S: Final = 1.0


class Application(Protocol):
    """What a link needs of the exchange."""

    def logged_on(self, session: Session) -> None:
        """Its Logon has just been answered."""

    def receive(self, session: Session, message: Message) -> None:
        """A valid application message, in sequence."""

    def settle(self, session: Session) -> None:
        """Send everything that the session's messages so far have caused."""

    def disconnected(self, session: Session) -> None:
        """Its connection has ended, for whatever reason."""

    def note(self, event: str, comp_id: str, reason: str = "") -> None:
        """Something that a person may want to know of."""


class Link:
    """Starts from a Logon that has been admitted, and lasts until `closed`."""

    def __init__(self, session: Session, outbox: Outbox, application: Application, clock: Clock) -> None:
        self.session = session
        self.closed = False
        self._application = application
        self._clock = clock
        self._allow_unknown_tags = session.settings.allow_unknown_tags
        self._good_time, self._good_at_ns = "", 0
        self._gap = Gap()
        self._heartbeats = HeartbeatTimer(0, clock.monotonic_s)
        self._logout_deadline_s = inf
        self._handlers: dict[str, Callable[[Message], None]] = {
            "0": lambda heartbeat: None,
            "1": self._on_test_request,
            "2": self._on_resend_request,
            "3": self._on_reject,
            "4": self._on_sequence_reset,
            "A": lambda logon: self.fail(
                "Already logged on. To start again from 1, send ResetSeqNumFlag(141)=Y"
            ),
        }
        session.outbox = outbox

    def log_on(self, logon: Message) -> None:
        session = self.session
        seq, theirs = int(logon[t.MsgSeqNum]), whole_number(logon.get(t.NextExpectedMsgSeqNum))
        self._application.settle(session)
        if wants_reset(logon, session.settings) or logon.begin_string != session.begin_string:
            session.reset(logon.begin_string)
            self._gap, theirs = Gap(), theirs and 1
        session.default_route = reverse_route(logon)
        cure = "To start again from 1, send ResetSeqNumFlag(141)=Y, or set reset_on_logon"
        if seq < session.next_in:
            return self.fail(f"{self._too_low(seq)}. {cure}", "logon refused")
        if theirs is not None and not 0 < theirs <= session.next_out:
            text = f"NextExpectedMsgSeqNum(789) is {theirs}, but the next to be sent is {session.next_out}. {cure}"
            return self.fail(text, "logon refused")
        in_turn = self._count_if_in_turn(seq)
        self._heartbeats = HeartbeatTimer(int(logon[t.HeartBtInt]), self._clock.monotonic_s)
        self._reply(
            "A",
            (98, 0),
            (108, int(logon[t.HeartBtInt])),
            (141, "Y" if logon.get(t.ResetSeqNumFlag) == "Y" else None),
            (789, theirs and session.next_in),
            (1137, FIX50SP2 if session.begin_string == FIXT11 else None),
        )
        self._application.note("logged on", session.comp_id, session.begin_string)
        if theirs and theirs < session.next_out - 1:
            session.resend(theirs, session.next_out - 1)
        if not in_turn:
            if theirs:  # Our NextExpectedMsgSeqNum has asked for the gap already.
                self._gap.asked_up_to, self._gap.progress_s = seq, self._clock.monotonic_s
            self._hold(seq, None)
        return self._application.logged_on(session)

    def receive(self, message: Message) -> None:
        self._heartbeats.received_s = self._clock.monotonic_s
        seq = whole_number(message.get(t.MsgSeqNum))
        if message.begin_string != self.session.begin_string:
            return self.fail(f"Incorrect BeginString(8): this session speaks {self.session.begin_string}")
        if seq is None:
            return self.fail("MsgSeqNum(34) is missing or not a number")
        violation = self._violation(message)
        if violation is not None and violation.reason in (Reason.COMP_ID, Reason.SENDING_TIME):
            self._count_if_in_turn(seq)
            self._reject(message, violation)
            return self.fail(violation.text)
        if (
            violation is None
            and message.msg_type in ("A", "4", "5")
            and self._handled_out_of_turn(seq, message)
        ):
            return None
        if seq == self.session.next_in:
            return self._process(seq, message, violation)
        return self._out_of_turn(seq, message, violation)

    def catch_up(self) -> bool:
        """Act on one held message whose turn has come. False if there is none."""
        gap, expected = self._gap, self.session.next_in
        if not gap.highest:
            return False
        if not gap.has_due(expected):
            if expected > gap.highest:
                self._gap = Gap()
            elif expected > gap.asked_up_to:
                self._ask_for_resend()
            return False
        seq, message = gap.pop()
        if seq == expected and message:
            self._process(seq, message, self._violation(message, check_clock=False))
        elif seq == expected:
            self.session.expect(seq + 1)
        elif message and message.msg_type == "1" and not self._violation(message, check_clock=False):
            self._on_test_request(message)  # Gap-filled by its sender, who may yet be waiting for the answer.
        return True

    def sent(self) -> None:
        self._heartbeats.sent_s = self._clock.monotonic_s

    def deadline_s(self) -> float:
        """When `tick` is next needed."""
        return min(self._heartbeats.deadline_s(), min(self._logout_deadline_s, self._ask_again_s()))

    def tick(self) -> None:
        now_s = self._clock.monotonic_s
        due = self._heartbeats.take_due(now_s)
        if now_s >= self._logout_deadline_s:
            self.close("no answer to the Logout")
        elif due is Due.TIMEOUT:
            self.fail("Heartbeat time-out: the TestRequest was not answered")
        elif due is Due.TEST_REQUEST:
            self._reply("1", (112, "TEST"))
        elif due is Due.HEARTBEAT:
            self._reply("0")
        if not self.closed and now_s >= self._ask_again_s():
            self._ask_for_resend()

    def log_out(self, text: str) -> None:
        """Say goodbye, and wait a little for the answer."""
        if not self.closed and self._logout_deadline_s == inf:
            self._reply("5", (58, text))
            self._logout_deadline_s = self._clock.monotonic_s + LOGOUT_WAIT_S

    def close(self, reason: str, event: str = "disconnected") -> None:
        if not self.closed:
            self.closed = True
            self._application.settle(self.session)
            self.session.outbox = None
            self._application.note(event, self.session.comp_id, reason)
            self._application.disconnected(self.session)

    def _violation(self, message: Message, check_clock: bool = True) -> Violation | None:
        session = self.session
        if violation := validate(message, self._allow_unknown_tags):
            return violation
        if message[t.SenderCompID] != session.comp_id or message[t.TargetCompID] != session.venue_comp_id:
            text = f"CompID problem: this session is from '{session.comp_id}' to '{session.venue_comp_id}'"
            return Violation(Reason.COMP_ID, None, text)
        if check_clock and (problem := self._clock_problem(message[t.SendingTime])):
            return Violation(Reason.SENDING_TIME, None, problem)
        if message.begin_string == FIXT11 and message.text(t.ApplVerID, FIX50SP2) != FIX50SP2:
            return Violation(Reason.APPLICATION_VERSION, t.ApplVerID, f"ApplVerID(1128) must be {FIX50SP2}")
        return possible_duplicate_violation(message) if message.get(t.PossDupFlag) == "Y" else None

    def _clock_problem(self, sent: str) -> str | None:
        """The messages of one read mostly have one SendingTime, and so one answer."""
        if sent != self._good_time or self._clock.wall_ns != self._good_at_ns:
            if problem := sending_time_problem(sent, self._clock):
                return problem
            self._good_time, self._good_at_ns = sent, self._clock.wall_ns
        return None

    def _handled_out_of_turn(self, seq: int, message: Message) -> bool:
        """A Logout and the two kinds of reset take effect whatever their number."""
        if message.msg_type == "5":
            self._count_if_in_turn(seq)
            if self._logout_deadline_s == inf:
                self._reply("5")
            self.close(message.text(t.Text), "logged out")
        elif message.msg_type == "4" and message.get(t.GapFillFlag) != "Y":
            self._on_sequence_reset(message)
        elif message.msg_type == "A" and message.get(t.ResetSeqNumFlag) == "Y":
            if problem := terms_refused(message, self.session.settings, self._clock):
                self.fail(problem, "logon refused")
            else:
                self.log_on(message)
        else:
            return False
        return True

    def _out_of_turn(self, seq: int, message: Message, violation: Violation | None) -> None:
        is_duplicate = message.get(t.PossDupFlag) == "Y"
        ahead = seq > self.session.next_in
        if message.msg_type == "2" and violation is None and (ahead or not is_duplicate):
            self._on_resend_request(message)  # At once, or two gaps would each wait for the other.
            if ahead:
                self._hold(seq, None)
        elif ahead:
            self._hold(seq, message)
        elif not is_duplicate:
            self.fail(self._too_low(seq))
        elif violation is not None and violation.tag == t.OrigSendingTime:
            self._reject(message, violation)

    def _process(self, seq: int, message: Message, violation: Violation | None) -> None:
        self.session.expect(seq + 1)
        self._gap.progress_s = self._clock.monotonic_s
        if violation is not None:
            self._reject(message, violation)
        elif handler := self._handlers.get(message.msg_type):
            handler(message)
        else:
            self._application.receive(self.session, message)

    def _on_test_request(self, message: Message) -> None:
        self._reply("0", (112, message[t.TestReqID]), route=reverse_route(message))

    def _on_resend_request(self, message: Message) -> None:
        first, last = int(message[t.BeginSeqNo]), int(message[t.EndSeqNo])
        self._application.settle(self.session)
        latest = self.session.next_out - 1
        if not 0 < first <= latest:
            text = f"BeginSeqNo(7) is {first}, but the messages sent are 1 to {latest}"
            self._reject(message, Violation(Reason.VALUE_OUT_OF_RANGE, t.BeginSeqNo, text))
        elif last and last < first:
            self._reject(
                message,
                Violation(Reason.VALUE_OUT_OF_RANGE, t.EndSeqNo, "EndSeqNo(16) is below BeginSeqNo(7)"),
            )
        else:
            self.session.resend(first, min(last or latest, latest))

    def _on_reject(self, message: Message) -> None:
        reason = f"message {message[t.RefSeqNum]}: {message.text(t.Text, 'no reason given')}"
        self._application.note("rejected by the client", self.session.comp_id, reason)

    def _on_sequence_reset(self, message: Message) -> None:
        new, lowest = int(message[t.NewSeqNo]), self.session.next_in
        if new < lowest:
            text = f"NewSeqNo(36) is {new}, but sequence numbers cannot go back from {lowest}"
            self._reject(message, Violation(Reason.VALUE_OUT_OF_RANGE, t.NewSeqNo, text))
        else:
            self.session.expect(new)

    def _count_if_in_turn(self, seq: int) -> bool:
        in_turn = seq == self.session.next_in
        if in_turn:
            self.session.expect(seq + 1)
        return in_turn

    def _hold(self, seq: int, message: Message | None) -> None:
        self._gap.hold(seq, message)
        if self.session.next_in > self._gap.asked_up_to:
            self._ask_for_resend()

    def _ask_for_resend(self) -> None:
        self._gap.asked_up_to, self._gap.progress_s = self._gap.highest, self._clock.monotonic_s
        self._reply("2", (7, self.session.next_in), (16, 0))

    def _ask_again_s(self) -> float:
        """A resend can be garbled too. If a gap stands still for a heartbeat interval, ask once more."""
        is_open = self._gap.highest >= self.session.next_in
        return self._gap.progress_s + self._heartbeats.interval_s if is_open else inf

    def _too_low(self, seq: int) -> str:
        return f"MsgSeqNum too low, expecting {self.session.next_in} but received {seq}"

    def _reject(self, message: Message, violation: Violation) -> None:
        has_code = self.session.begin_string != FIX42 or violation.reason <= Reason.INVALID_MSG_TYPE
        body = encode(
            (45, int(message[t.MsgSeqNum])),
            (371, violation.tag),
            (372, message.msg_type[:20]),
            (373, violation.reason.value if has_code else None),
            (58, violation.text),
        )
        self._application.settle(self.session)
        self.session.send("3", body, reverse_route(message))
        self._application.note("message rejected", self.session.comp_id, violation.text)

    def fail(self, text: str, event: str = "disconnected") -> None:
        self._reply("5", (58, text))
        self.close(text, event)

    def _reply(self, msg_type: str, *fields: tuple[int, object], route: str = "") -> None:
        self._application.settle(self.session)
        self.session.send(msg_type, encode(*fields), route, keep=False)
