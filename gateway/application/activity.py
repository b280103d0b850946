"""What sessions do and say: for the log, and the latest of it for the API."""

from collections import Counter, deque
from collections.abc import Iterator
from typing import Any, Final, NamedTuple, final

from mypy_extensions import mypyc_attr

from gateway.fix import tags as t
from gateway.fix.codec import frame, split_run
from gateway.fix.dictionary import names
from gateway.fix.message import SOH, Message
from gateway.market.clock import Clock
from gateway.process.logger import get_logger
from gateway.text import readable

LINES_PER_SECOND: Final = 50
"""For each kind of event, so that a client in a loop cannot bury the rest."""

NOTES_KEPT: Final = 500
MESSAGES_LISTED: Final = 2000
MESSAGE_BYTES_KEPT: Final = 1 << 20
LONGEST_SHOWN: Final = 2000

_ROUTINE: Final = frozenset({"logged on", "logged out", "disconnected", "request rejected", "fault"})
_SECRET_TAGS: Final = frozenset(
    {t.RawData, t.Password, t.SecureData, t.NewPassword, t.EncryptedPassword, t.EncryptedNewPassword}
)


class Note(NamedTuple):
    time_ns: int
    event: str
    comp_id: str
    detail: str


class Line(NamedTuple):
    time_ns: int
    comp_id: str
    is_inbound: bool
    text: str


@final
@mypyc_attr(acyclic=True)
class _Run:
    """Messages that went one way at one time, back to back."""

    def __init__(self, time_ns: int, comp_id: str, is_inbound: bool, data: bytes) -> None:
        self.time_ns = time_ns
        self.comp_id = comp_id
        self.is_inbound = is_inbound
        self.data = data


class Activity:
    def __init__(self, clock: Clock, log_messages: bool = False, is_logged: bool = True) -> None:
        self.notes: deque[Note] = deque(maxlen=NOTES_KEPT)
        self.totals: Counter[str] = Counter()
        self._runs: deque[_Run] = deque()
        self._size = 0
        self._arriving: list[bytes] = []
        self._arriving_from, self._arriving_ns = "", 0
        self._clock = clock
        self._log_messages = log_messages
        self._log: Any = get_logger() if is_logged or log_messages else None
        self._second = 0
        self._counts: Counter[str] = Counter()

    def forget(self) -> None:
        self.notes.clear()
        self._runs.clear()
        self._arriving.clear()
        self._size = 0

    def note(self, event: str, comp_id: str, reason: str = "") -> None:
        self.notes.append(Note(self._clock.wall_ns, event, comp_id, reason[:LONGEST_SHOWN]))
        self.totals[event] += 1
        if self._log is None:
            return
        if int(self._clock.monotonic_s) != self._second:
            self._second = int(self._clock.monotonic_s)
            self._counts.clear()
        self._counts[event] += 1
        if self._counts[event] <= LINES_PER_SECOND:
            write = self._log.info if event in _ROUTINE else self._log.warning
            write(event, session=readable(comp_id), **({"detail": readable(reason)} if reason else {}))
        elif self._counts[event] == LINES_PER_SECOND + 1:
            self._log.warning("more of these are left out for the rest of this second", these=event)

    def received(self, comp_id: str, message: Message) -> None:
        """It is kept as it came, and turned into text only if someone asks."""
        if self._arriving_ns != self._clock.wall_ns or self._arriving_from != comp_id:
            self._keep_arrivals()
            self._arriving_from, self._arriving_ns = comp_id, self._clock.wall_ns
        wire = _without_secrets(message) if message.shape.has_any(_SECRET_TAGS) else message.wire
        self._arriving.append(wire)
        if self._log_messages:
            self._log_message("received", comp_id, wire)

    def sent(self, comp_id: str, wires: list[bytes], joined: bytes) -> None:
        self._keep_arrivals()
        latest = joined if len(wires) <= MESSAGES_LISTED else b"".join(wires[-MESSAGES_LISTED:])
        self._keep(_Run(self._clock.wall_ns, comp_id, False, latest))
        if self._log_messages:
            for wire in wires:
                self._log_message("sent", comp_id, wire)

    def latest_messages(self, comp_id: str | None) -> Iterator[Line]:
        """Latest first."""
        self._keep_arrivals()
        for run in reversed(self._runs):
            if comp_id in (None, run.comp_id):
                for wire in reversed(split_run(run.data)):
                    yield Line(run.time_ns, run.comp_id, run.is_inbound, _as_text(wire))

    def _keep_arrivals(self) -> None:
        if self._arriving:
            self._keep(_Run(self._arriving_ns, self._arriving_from, True, b"".join(self._arriving)))
            self._arriving.clear()

    def _keep(self, run: _Run) -> None:
        self._runs.append(run)
        self._size += len(run.data)
        while self._size > MESSAGE_BYTES_KEPT:
            self._size -= len(self._runs.popleft().data)

    def _log_message(self, direction: str, comp_id: str, wire: bytes) -> None:
        text = _as_text(wire)
        self._log.info(
            f"{direction} {message_name(text)}", session=readable(comp_id), fix=text.replace(SOH, "|")
        )


def _as_text(wire: bytes) -> str:
    return readable(wire[:LONGEST_SHOWN].decode("latin-1"))


def _without_secrets(message: Message) -> bytes:
    fields = zip(message.shape.tags, message.values, strict=True)
    return frame(
        message.begin_string, "".join(f"{tag}={'***' if tag in _SECRET_TAGS else v}\x01" for tag, v in fields)
    )


def message_name(text: str) -> str:
    return names()["messages"].get(text.split(SOH, 3)[2].removeprefix("35="), "message")
