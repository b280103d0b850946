"""One client's socket: pacing its input, and closing it. An error here costs only this connection."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import Final, cast

import structlog

from gateway.application.message_reader import MessageReader
from gateway.fix.faults import Faults
from gateway.fix.link import Link
from gateway.fix.session import Session
from gateway.market.market import MarketError
from gateway.network.deadline_timer import DeadlineTimer
from gateway.network.delay_line import DelayLine
from gateway.network.sender import Sender
from gateway.network.turns import TurnLoop
from gateway.store.folder import StoreError

MESSAGES_PER_TURN: Final = 256
READING_PER_TURN_S: Final = 0.01
MOST_DELAYED_BYTES: Final = 1 << 20
LOOK_AGAIN_S: Final = 1.0
_URGENT: Final = (b"\x0135=2\x01", b"\x0135=5\x01")
"""A ResendRequest and a Logout."""


class Connection(asyncio.Protocol):
    def __init__(
        self,
        turns: TurnLoop,
        on_made: "Callable[[Connection], None]",
        on_lost: "Callable[[Connection], None]",
    ) -> None:
        self._turns = turns
        self._system = turns.system
        self._limits = turns.system.venue.settings.limits
        self._on_made, self._on_lost = on_made, on_lost
        self._delayed = DelayLine(self._arrive)
        self._timer = DeadlineTimer(self._on_deadline)
        self._behind = False
        self._paused = False
        self._input_ended = False
        self._closing = False
        self._held: bytes | None = None
        """In a step of lockstep, what has come so far."""
        self._awaited = b""

    @property
    def link(self) -> Link | None:
        return self._reader.link

    @property
    def name(self) -> str:
        """Its SenderCompID once it has given one, and until then its address."""
        return self._reader.name

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._system = self._turns.system  # There may have been a reset during a TLS handshake.
        self._transport = cast(asyncio.Transport, transport)
        self._sender = Sender(self._transport, lambda: self._turns.flush_later(self))
        address = ":".join(map(str, (transport.get_extra_info("peername") or ("unknown",))[:2]))
        self._reader = MessageReader(self._system, self._sender.outbox, address, self.end)
        self._timer.set(monotonic() + self._limits.logon_timeout_s)
        self._on_made(self)

    def data_received(self, data: bytes) -> None:
        faults = self._faults()
        delay_s = faults.delay_s("inbound") if faults else 0
        if delay_s or self._delayed:
            self._delayed.put(data, delay_s)
            self._pace_reading()
        else:
            self._arrive(data)

    def eof_received(self) -> bool:
        """A client that has only stopped sending still gets its replies. TLS has no such half-way state."""
        self._sender.peer_is_done = self._input_ended = True
        self._turns.flush_later(self)
        self._turns.read_later(self)
        return self._transport.can_write_eof()

    def connection_lost(self, exc: Exception | None) -> None:
        self._guarded(lambda: self.end(str(exc or "closed by the client")))
        self._timer.cancel()
        self._delayed.discard()
        self._sender.abandon()
        self._on_lost(self)

    def pause_writing(self) -> None:
        self._sender.writable = False

    def resume_writing(self) -> None:
        self._sender.writable = True
        self._turns.flush_later(self)

    def read_on(self) -> None:
        self._guarded(self._read)

    def session(self) -> Session | None:
        link = self.link
        return None if link is None or link.closed else link.session

    def hold_input(self, until: bytes) -> None:
        self._held, self._awaited = b"", until

    def has_answered(self) -> bool:
        """Or has sent what cannot wait: a client with a gap answers nothing until that is filled."""
        held = self._held
        if held is None or self._closing or self._input_ended or len(held) > MOST_DELAYED_BYTES:
            return True
        return _through_end_of(held, self._awaited) > 0 or any(
            _through_end_of(held, kind) for kind in _URGENT
        )

    def read_held_input(self) -> None:
        """One message at a time, each with its own market data. What came behind the answer is outside the step."""
        held, self._held = self._held or b"", None
        end = _through_end_of(held, self._awaited)
        self._guarded(lambda: self._read_all(held[: end or len(held)]))
        if not end and self in self._turns.lockstep.members:
            self._turns.lockstep.members[self] = 0
        if (end and held[end:]) or self._input_ended:
            self._arrive(held[end or len(held) :])

    def _read_all(self, data: bytes) -> None:
        self._reader.feed(data)
        while not self._closing and self.session() is not None and self._reader.step():
            self._system.finish_event()

    def flush(self) -> None:
        if self._transport.is_closing():
            return
        faults = self._faults()
        if faults and faults.strikes("cut"):
            self.cut("the connection was cut on purpose")
            return
        if faults:
            self._delayed.limit(faults.longest_delay_s("inbound"))
        wires, joined = self._sender.flush(faults)
        if wires:
            self._system.activity.sent(self.name, wires, joined)
            if self.link:
                self.link.sent()
        if (faults or not self._sender.writable) and self._sender.backlog_bytes() > self._limits.unsent_bytes:
            self.cut(f"not reading: over {self._limits.unsent_bytes} bytes are waiting (limits.unsent_bytes)")

    def log_out(self, text: str, wait: bool) -> None:
        """With `wait`, the client is given a moment to answer."""
        if self.link and not self.link.closed:
            self._guarded(lambda: self.link and (self.link.log_out if wait else self.link.fail)(text))
        else:
            self.end(text)

    def end(self, reason: str) -> None:
        """Read no more, send what is waiting, and close."""
        if not self._closing:
            self._closing = True
            if faults := self._faults():
                faults.silent_until_s = 0.0
            if self.link:
                self.link.close(reason)
            self._sender.finish()

    def cut(self, reason: str) -> None:
        self._guarded(lambda: self.end(reason))
        self._transport.abort()

    def _faults(self) -> Faults | None:
        return self.link.session.faults if self.link else None

    def _arrive(self, data: bytes) -> None:
        if self._held is not None and not self._closing:
            self._held += data
            self._turns.wake()
        elif not self._closing:
            self._reader.feed(data)
            if self._behind:
                self._pace_reading()
            else:
                self._behind = True
                self._turns.on_input(self)

    def _read(self) -> None:
        market, stop_s = self._system.market, monotonic() + READING_PER_TURN_S
        session = self.session()
        requests = session.requests if session is not None else 0
        self._behind = True
        for _ in range(MESSAGES_PER_TURN):
            if market.is_full or monotonic() > stop_s:
                break
            if self._closing or (self.link and self.link.closed) or not self._reader.step():
                self._behind = False
                break
        if session is not None and session.is_in_lockstep and self._turns.lockstep.members.get(self):
            session.outside_steps += session.requests - requests
        elif session is None and (session := self.session()) is not None:
            self._turns.admit(self, session)
        if self._behind:
            self._turns.read_later(self)
        elif self._input_ended and not self._delayed and self._held is None:
            self.end("closed by the client")
        self._pace_reading()

    def _pace_reading(self) -> None:
        pause = self._behind or self._delayed.size > MOST_DELAYED_BYTES
        if pause != self._paused and not self._input_ended and not self._transport.is_closing():
            (self._transport.pause_reading if pause else self._transport.resume_reading)()
            self._paused = pause

    def _on_deadline(self) -> None:
        """In lockstep its Heartbeats are held back for as long as a large answer lasts, so they cannot be missed."""
        if self._held is not None and self.session() in self._system.answers.waiting:
            self._timer.set(monotonic() + LOOK_AGAIN_S)
        else:
            self._guarded(self._on_timer)

    def _on_timer(self) -> None:
        self._system.clock.read()
        if self._closing:
            return
        if self.link:
            self.link.tick()
        else:
            self._reader.refuse(
                f"no Logon within {self._limits.logon_timeout_s:g} seconds (limits.logon_timeout_s)"
            )

    def _guarded(self, action: Callable[[], object]) -> None:
        """A fault in the store or the market stops the exchange. Any other costs only this connection."""
        try:
            action()
            if self.link and self.link.closed:
                self.end("")
            elif self.link:
                self._timer.set(self.link.deadline_s())
        except (StoreError, MarketError) as error:
            self._turns.fail(error)
        except Exception:
            structlog.get_logger().exception("internal error", session=self.name)
            self.cut("internal error")
        self._turns.wake()


def _through_end_of(data: bytes, part: bytes) -> int:
    """How far the first message that has that part reaches. 0 if none has come whole."""
    at = data.find(part)
    trailer = data.find(b"\x0110=", at) if at >= 0 else -1
    return trailer + 8 if 0 <= trailer <= len(data) - 8 else 0
