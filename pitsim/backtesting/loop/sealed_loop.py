"""The part of an event loop that deals with the operating system, as far as a backtest can allow it."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import Any, NoReturn

from pitsim.backtesting.loop.threads import LOOK_EVERY_S
from pitsim.backtesting.watchdog import SIGNAL
from pitsim.client.market_time_loop import MarketTimeLoop

_REFUSED = {
    "run a server": "create_server create_unix_server connect_accepted_socket sock_accept",
    "run a subprocess": "subprocess_exec subprocess_shell",
    "watch a file or a pipe": "add_reader add_writer connect_read_pipe connect_write_pipe",
    "use a socket of its own": "create_unix_connection create_datagram_endpoint start_tls sendfile "
    "sock_connect sock_recv sock_recv_into sock_recvfrom sock_recvfrom_into sock_sendall sock_sendto sock_sendfile",
}


def refusal(deed: str, method: str) -> NotImplementedError:
    return NotImplementedError(
        f"in a backtest, an algorithm cannot {deed} through asyncio (loop.{method}), because that takes real "
        "time and the loop keeps the market's. Use a blocking call, for which the market waits"
    )


class SealedLoop(MarketTimeLoop):
    """Computing is done at once, signals are handled, and input and output are refused by name."""

    _default_executor: Executor | None

    def __init__(self) -> None:
        super().__init__()
        self._signals: dict[int, Any] = {}
        """For each that the algorithm handles, the handler to put back, or None if none was displaced."""

    def run_in_executor(self, executor: Any, func: Callable[..., Any], *args: Any) -> Any:  # type: ignore[override]
        """At once, since computing takes no market time."""
        future, executor = self.create_future(), executor or self._default_executor
        job = None if _is_plain(executor) else executor.submit(func, *args)
        while job is not None and not job.done():
            wait([job], LOOK_EVERY_S)  # In short spells, so that --timeout can interrupt it on any thread.
        try:
            future.set_result(func(*args) if job is None else job.result())
        except Exception as error:
            future.set_exception(error)
        return future

    async def shutdown_default_executor(self, timeout: float | None = None) -> None:  # noqa: ASYNC109
        """Its work is all done, and closing the loop shuts it down."""

    def add_signal_handler(self, sig: int, callback: Callable[..., object], *args: Any) -> None:  # type: ignore[override]
        """Ctrl-C still ends the study. Off the main thread, as in a notebook, no signal can be heard."""
        if signal.Signals(sig) == SIGNAL:
            raise refusal("handle SIGUSR2, which --timeout uses,", "add_signal_handler")
        before, context = None, copy_context()
        if sig != signal.SIGINT and threading.current_thread() is threading.main_thread():
            before = signal.signal(sig, lambda *_: self.call_soon(callback, *args, context=context))
        self._signals.setdefault(sig, before)

    def remove_signal_handler(self, sig: int) -> bool:
        if sig not in self._signals:
            return False
        if (before := self._signals.pop(sig)) is not None:
            signal.signal(sig, before)
        return True

    def remove_reader(self, fd: object) -> bool:
        return False

    remove_writer = remove_reader

    def close(self) -> None:
        super().close()
        for sig in list(self._signals):
            self.remove_signal_handler(sig)

    def _write_to_self(self) -> None:
        pass


def _is_plain(executor: Executor | None) -> bool:
    """Whether the loop's own thread can stand in for its workers."""
    return executor is None or (
        type(executor) is ThreadPoolExecutor
        and not executor._shutdown
        and getattr(executor, "_initializer", True) is None
    )


def _refusing(deed: str, method: str) -> Callable[..., NoReturn]:
    def refuse(*_: object, **__: object) -> NoReturn:
        raise refusal(deed, method)

    return refuse


for _deed, _methods in _REFUSED.items():
    for _method in _methods.split():
        setattr(SealedLoop, _method, _refusing(_deed, _method))
