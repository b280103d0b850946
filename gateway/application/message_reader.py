"""One connection's input, from bytes to its Logon and then to its session. It needs no socket."""

from collections.abc import Callable

from gateway.application.trading_system import TradingSystem
from gateway.fix import tags as t
from gateway.fix.codec import Framer, Garbled
from gateway.fix.link import Link
from gateway.fix.logon import refusal, refusing_logout
from gateway.fix.message import Message
from gateway.fix.outbox import Outbox
from gateway.fix.validation import template_for


class MessageReader:
    def __init__(
        self, system: TradingSystem, outbox: Outbox, name: str, on_refused: Callable[[str], None]
    ) -> None:
        self.link: Link | None = None
        self.name = name
        """Its SenderCompID once it has given one."""
        self._system = system
        self._outbox = outbox
        self._on_refused = on_refused
        self._framer = Framer(system.venue.settings.limits.message_bytes)

    def feed(self, data: bytes) -> None:
        self._framer.feed(data)

    def step(self) -> bool:
        """Act on one message. False if there is none."""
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

    def refuse(self, reason: str) -> None:
        self._system.note("logon refused", self.name, reason)
        self._on_refused(reason)

    def _learn_from(self, message: Message, link: Link) -> None:
        if template := template_for(message, link.session.settings.allow_unknown_tags):
            self._framer.learn(template)

    def _log_on(self, logon: Message) -> None:
        table = self._system.table
        self.name = logon.text(t.SenderCompID)[:80] or self.name
        self._system.activity.received(self.name, logon)
        if reason := refusal(logon, table):
            if logout := refusing_logout(logon, reason, table):
                self._outbox.add(logout)
            self.refuse(reason)
            return
        session = table.sessions.get(self.name) or table.create(self.name, logon.begin_string)
        self.link = Link(session, self._outbox, self._system, self._system.clock)
        self.link.log_on(logon)

    def _on_garbled(self, garbled: Garbled) -> None:
        if self.link is None:
            self.refuse(garbled.reason)
        elif garbled.fatal:
            self.link.fail(garbled.reason)
        else:
            self._system.note("garbled message ignored", self.name, garbled.reason)
