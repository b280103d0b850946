"""One client's socket, and the reading of it. An error here costs only this connection."""

import asyncio
from collections.abc import Callable
from time import monotonic
from typing import Final, cast

import structlog

from gateway.fix import tags as t
from gateway.fix.codec import Framer, Garbled
from gateway.fix.faults import Faults
from gateway.fix.link import Link
from gateway.fix.logon import refusal, refusing_logout
from gateway.fix.message import Message
from gateway.fix.validation import template_for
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
        self.link: Link | None = None
        self.name = ""
        """Its SenderCompID once it has given one, and until then its address."""
        self._turns = turns
        self._system = turns.system
        self._limits = turns.system.venue.settings.limits
        self._on_made, self._on_lost = on_made, on_lost
        self._framer = Framer(self._limits.message_bytes)
        self._delayed = DelayLine(self._arrive)
        self._timer = DeadlineTimer(lambda: self._guarded(self._on_timer))
        self._behind = False
        self._paused = False
        self._input_ended = False
        self._closing = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._system = self._turns.system  # There may have been a reset during a TLS handshake.
        self._transport = cast(asyncio.Transport, transport)
        self._sender = Sender(self._transport, lambda: self._turns.flush_later(self))
        self.name = ":".join(map(str, (transport.get_extra_info("peername") or ("unknown",))[:2]))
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
                faults.silent_until_s = 0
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
            self._framer.feed(data)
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
            if self._closing or (self.link and self.link.closed) or not self._step():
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

    def _step(self) -> bool:
        link = self.link
        if link is not None and link.catch_up():
            return True
        item = self._framer.take()
        if isinstance(item, Message):
            if link is None:
                self._log_on(item)
            else:
                self._system.activity.received(self.name, item)
                link.receive(item)
                if not item.is_valid and not link.closed:
                    self._learn_from(item, link)
        elif item is not None:
            self._on_garbled(item)
        return item is not None

    def _learn_from(self, message: Message, link: Link) -> None:
        if template := template_for(message, link.session.settings.allow_unknown_tags):
            self._framer.learn(template)

    def _log_on(self, logon: Message) -> None:
        table = self._system.table
        self.name = logon.text(t.SenderCompID)[:80] or self.name
        self._system.activity.received(self.name, logon)
        if reason := refusal(logon, table):
            if logout := refusing_logout(logon, reason, table):
                self._sender.outbox.add(logout)
            self._refuse(reason)
            return
        session = table.sessions.get(self.name) or table.create(self.name, logon.begin_string)
        self.link = Link(session, self._sender.outbox, self._system, self._system.clock)
        self.link.log_on(logon)

    def _refuse(self, reason: str) -> None:
        self._system.note("logon refused", self.name, reason)
        self.end(reason)

    def _on_garbled(self, garbled: Garbled) -> None:
        if self.link is None:
            self._refuse(garbled.reason)
        elif garbled.fatal:
            self.link.fail(garbled.reason)
        else:
            self._system.note("garbled message ignored", self.name, garbled.reason)

    def _on_timer(self) -> None:
        self._system.clock.read()
        if self._closing:
            return
        if self.link:
            self.link.tick()
        else:
            self._refuse(f"no Logon within {self._limits.logon_timeout_s:g} seconds (limits.logon_timeout_s)")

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
