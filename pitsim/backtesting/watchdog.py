"""Interrupts an algorithm that computes, or blocks, for too long without awaiting anything."""

import ctypes
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LOOKS_PER_TIMEOUT = 10
SIGNAL = getattr(signal, "SIGUSR2", None)
THREAD_NAME = "pitsim watchdog"
is_stuck = threading.Event()
"""Set from an interruption until it takes effect, which an algorithm can prevent."""


class NeverYields(SystemExit):
    """It is a SystemExit, because that alone passes through both `except Exception` and asyncio's tasks."""


def raise_in(thread: int, kind: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(kind))


@contextmanager
def watching(
    progress: Callable[[], int | None], timeout_s: float, on_interrupt: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """`progress` must change within the timeout, or be None. A signal is used where it can be, as it ends a sleep."""
    thread, is_over = threading.get_ident(), threading.Event()
    by_signal = sys.platform != "win32" and threading.current_thread() is threading.main_thread()

    def interrupt(*_: object) -> None:
        if not is_over.is_set():
            raise NeverYields

    def watch() -> None:
        seen, since_s = progress(), time.monotonic()
        while not is_over.wait(timeout_s / LOOKS_PER_TIMEOUT):
            if (now := progress()) is None or now != seen:
                seen, since_s = now, time.monotonic()
                is_stuck.clear()
            elif time.monotonic() - since_s > timeout_s:
                is_stuck.set()
                on_interrupt()
                signal.pthread_kill(thread, signal.SIGUSR2) if by_signal else raise_in(thread, NeverYields)

    before = signal.signal(signal.SIGUSR2, interrupt) if by_signal else None
    watcher = threading.Thread(target=watch, name=THREAD_NAME, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
        is_stuck.clear()
        if by_signal:
            signal.signal(signal.SIGUSR2, before or signal.SIG_DFL)
