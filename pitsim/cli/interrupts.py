"""Ctrl-C during a long run of compiled code."""

import _thread
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from pitsim.backtesting.watchdog import raise_in

HANDLER_RETURNS_WITHIN_S = 0.02


@contextmanager
def interrupted_between_statements() -> Iterator[None]:
    """Python can raise KeyboardInterrupt inside big-integer arithmetic, and compiled code then aborts.

    So the first Ctrl-C is raised from another thread, which reaches only interpreted code. A second is immediate.
    """
    main = _thread.get_ident()

    def raise_soon() -> None:
        time.sleep(HANDLER_RETURNS_WITHIN_S)
        raise_in(main, KeyboardInterrupt)

    def on_signal(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _thread.start_new_thread(raise_soon, ())

    before = signal.getsignal(signal.SIGINT)
    if before is signal.default_int_handler:
        signal.signal(signal.SIGINT, on_signal)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
