"""A backtest of an outside program, over a socket. Time moves only when the program has answered a TestRequest."""

import selectors
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Final

from gateway.fix.sessions.time_signals import WAKE, step_id
from gateway.fix.wire.times import timestamp_ns
from pitsim.backtesting.market.virtual_exchange import VirtualConnection, VirtualExchange

LOOK_EVERY_S: Final = 0.05
MAX_STRIDE_NS: Final = 10**9
"""Between steps, the socket is looked at this often in market time, for messages that were not asked for."""

MAX_CONNECTIONS: Final = 64
GOODBYE: Final = "The backtest has ended"


class ProgramError(Exception):
    """The program died, hung, or never logged on."""


class _Peer:
    def __init__(self, sock: socket.socket, connection: VirtualConnection) -> None:
        self.socket = sock
        self.connection = connection
        self.awaited = ""
        """The TestReqID that it has yet to answer."""
        self.requests_at_answer = 0
        self.wake_ns: int | None = None
        self.has_had_a_step = False

    def requests(self) -> int:
        fix_connection = self.connection.handler.fix_connection
        return fix_connection.session.requests if fix_connection else 0

    def on_heartbeat(self, test_request_id: str) -> None:
        if test_request_id == self.awaited:
            self.awaited, self.requests_at_answer = "", self.requests()
        elif test_request_id.startswith(WAKE):
            self.wake_ns = timestamp_ns(test_request_id.removeprefix(WAKE))


class ProgramLockstep:
    def __init__(self, exchange: VirtualExchange, wake_every_ns: int | None, timeout_s: float) -> None:
        self.outside_steps = 0
        self._exchange = exchange
        self._wake_every_ns = wake_every_ns
        self._timeout_s = timeout_s
        self._peers: list[_Peer] = []
        self._steps = 0
        self._strides, self._give_up_s = -1, 0.0
        self._has_logged_on = False
        self._exit_status: Callable[[], int | None] = lambda: None
        self._resources = ExitStack()
        self._listener = self._resources.enter_context(socket.create_server(("127.0.0.1", 0)))
        self._selector = self._resources.enter_context(selectors.DefaultSelector())
        self._selector.register(self._listener, selectors.EVENT_READ)
        self.port: int = self._listener.getsockname()[1]

    def run(self, exit_status: Callable[[], int | None]) -> None:
        """Until the run's end, or until the program has ended without an error."""
        exchange, self._exit_status = self._exchange, exit_status
        every_ns = self._wake_every_ns
        interval_ns = exchange.start_ns + every_ns if every_ns else None
        while self._wait_for_a_session():
            self._step_while_there_is_news()
            if not any(peer.connection.session for peer in self._peers):
                continue
            wakes = [
                each for each in (interval_ns, *(peer.wake_ns for peer in self._peers)) if each is not None
            ]
            wake_ns = max(min(wakes), exchange.now_ns) if wakes else exchange.end_ns + 1
            was_delivered = False
            while (
                not was_delivered and exchange.now_ns < min(wake_ns, exchange.end_ns) and not self._has_news()
            ):
                was_delivered = exchange.advance(
                    min(wake_ns, exchange.end_ns, exchange.now_ns + MAX_STRIDE_NS)
                )
                self._read(0)
            if not was_delivered and not self._has_news():
                was_delivered = exchange.advance(exchange.now_ns)
            if exchange.now_ns >= wake_ns:
                if every_ns and interval_ns is not None and exchange.now_ns >= interval_ns:
                    interval_ns += every_ns
                for peer in self._peers:
                    peer.wake_ns = None if (peer.wake_ns or 0) <= exchange.now_ns else peer.wake_ns
                self._step()
            elif not was_delivered and exchange.now_ns >= exchange.end_ns and not self._has_news():
                return
        exchange.let_requests_arrive()

    def close(self) -> None:
        for peer in self._peers:
            if peer.connection.handler.fix_connection is not None and not peer.connection.is_closed:
                peer.connection.handler.fix_connection.fail(GOODBYE)
                self._write(peer)
            with suppress(OSError):
                peer.socket.shutdown(socket.SHUT_WR)
        self._listener.close()

    def release(self) -> None:
        """Once the program has gone."""
        for peer in self._peers:
            peer.socket.close()
        self._resources.close()

    def _has_news(self) -> bool:
        return any(peer.connection.outbox.size or peer.connection.is_closed for peer in self._peers)

    def _wait_for_a_session(self) -> bool:
        """Time stands still while nobody is logged on. False if the program has ended instead."""
        give_up_s = time.monotonic() + self._timeout_s
        while not any(peer.connection.session for peer in self._peers):
            for peer in list(self._peers):
                self._write(peer)
            status = self._exit_status()
            if status or (status == 0 and not self._has_logged_on):
                raise ProgramError(
                    f"the program exited with status {status}"
                    + " before it logged on" * (not self._has_logged_on)
                )
            if status == 0:
                return False
            if time.monotonic() > give_up_s:
                waited_for = "log on again or exit" if self._has_logged_on else "log on"
                raise ProgramError(
                    f"the program did not {waited_for} within {self._timeout_s:g} seconds (--timeout)"
                )
            self._read(LOOK_EVERY_S / 10)
        self._has_logged_on = True
        return True

    def _step_while_there_is_news(self) -> None:
        while self._has_news():
            self._step()

    def _step(self) -> None:
        """Until a Heartbeat comes back with nothing new before it, or the exchange has more to deliver."""
        exchange = self._exchange
        while True:
            self._check_that_time_passes()
            before = sum(peer.requests() for peer in self._peers)
            for peer in list(self._peers):
                self._ask(peer)
            give_up_s = time.monotonic() + self._timeout_s
            while any(peer.awaited and peer.connection.session for peer in self._peers):
                self._read(LOOK_EVERY_S)
                for peer in list(self._peers):
                    if (
                        peer.connection.outbox.size or peer.connection.is_closed
                    ):  # A resend, a Logon or a Logout.
                        self._ask(peer)
                if time.monotonic() > give_up_s:
                    raise ProgramError(
                        f"the program did not answer a TestRequest within {self._timeout_s:g} seconds (--timeout)"
                    )
            if not any(peer.connection.session for peer in self._peers):
                return
            if sum(peer.requests() for peer in self._peers) == before:
                return
            exchange.advance(exchange.now_ns)

    def _check_that_time_passes(self) -> None:
        if self._exchange.strides != self._strides:
            self._strides, self._give_up_s = self._exchange.strides, time.monotonic() + self._timeout_s
        elif time.monotonic() > self._give_up_s:
            raise ProgramError(
                f"the program has kept market time from passing for {self._timeout_s:g} seconds (--timeout)"
            )

    def _ask(self, peer: _Peer) -> None:
        session = peer.connection.session
        if session is not None and not self._exchange.is_silent(session):
            self._steps += 1
            self._exchange.set_clocks()
            peer.awaited, peer.has_had_a_step = step_id(self._steps, self._exchange.now_ns), True
            session.on_heartbeat = peer.on_heartbeat
            session.signal(peer.awaited)
        self._write(peer)

    def _write(self, peer: _Peer) -> None:
        try:
            peer.socket.sendall(peer.connection.take())
        except TimeoutError:
            raise ProgramError(
                f"the program read nothing for {self._timeout_s:g} seconds (--timeout)"
            ) from None
        except OSError:
            peer.connection.close("the connection failed")
        if peer.connection.is_closed:
            self._peers.remove(peer)
            self._selector.unregister(peer.socket)
            peer.socket.close()

    def _read(self, timeout_s: float) -> None:
        for key, _ in self._selector.select(timeout_s):
            if key.data is None:
                self._accept()
                continue
            peer, data = key.data, b""
            with suppress(OSError):
                data = peer.socket.recv(1 << 16)
            self._exchange.set_clocks()
            if data:
                peer.connection.receive(data)
            else:
                peer.connection.close("closed by the client")
            if peer.has_had_a_step and not peer.awaited:
                self.outside_steps += peer.requests() - peer.requests_at_answer
                peer.requests_at_answer = peer.requests()

    def _accept(self) -> None:
        sock, _ = self._listener.accept()
        if len(self._peers) >= MAX_CONNECTIONS:
            sock.close()
            return
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.settimeout(self._timeout_s)
        self._peers.append(_Peer(sock, self._exchange.connect()))
        self._selector.register(sock, selectors.EVENT_READ, self._peers[-1])
