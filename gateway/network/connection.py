"""One client's socket: pacing its input, and closing it. An error here costs only this connection."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import Final, cast

import structlog

from gateway.application.message_reader import MessageReader
from gateway.fix.faults import Faults
from gateway.fix.link import Link
from gateway.market.market import MarketError
from gateway.network.deadline_timer import DeadlineTimer
from gateway.network.delay_line import DelayLine
from gateway.network.sender import Sender
from gateway.network.turns import TurnLoop
from gateway.store.folder import StoreError

MESSAGES_PER_TURN: Final = 512
READING_PER_TURN_S: Final = 0.01
MOST_DELAYED_BYTES: Final = 1 << 20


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
        self._timer = DeadlineTimer(lambda: self._guarded(self._on_timer))
        self._behind = False
        self._paused = False
        self._input_ended = False
        self._closing = False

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

    def flush(self) -> None:
        if self._transport.is_closing():
            return
        faults = self._faults()
        if faults and faults.strikes("cut"):
            self.cut("the connection was cut on purpose")
            return
        if wires := self._sender.flush(faults):
            self._system.activity.sent(self.name, wires)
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
        if not self._closing:
            self._reader.feed(data)
            if self._behind:
                self._pace_reading()
            else:
                self._behind = True
                self._turns.on_input(self)

    def _read(self) -> None:
        market, stop_s = self._system.market, monotonic() + READING_PER_TURN_S
        self._behind = True
        for _ in range(MESSAGES_PER_TURN):
            if market.is_full or monotonic() > stop_s:
                break
            if self._closing or (self.link and self.link.closed) or not self._reader.step():
                self._behind = False
                break
        if self._behind:
            self._turns.read_later(self)
        elif self._input_ended and not self._delayed:
            self.end("closed by the client")
        self._pace_reading()

    def _pace_reading(self) -> None:
        pause = self._behind or self._delayed.size > MOST_DELAYED_BYTES
        if pause != self._paused and not self._input_ended and not self._transport.is_closing():
            (self._transport.pause_reading if pause else self._transport.resume_reading)()
            self._paused = pause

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
