"""An algorithm's threads, which run in real time.

The market waits for a thread whose future is awaited, since computing takes no market time. Any other call
from a thread would come at a market time that chance decides, so it fails the run.
"""

import asyncio
import sys
import threading
import time
from traceback import walk_stack
from typing import Any
from weakref import WeakSet

from pitsim.backtesting.watchdog import THREAD_NAME

LOOK_EVERY_S = 0.02
BACKGROUND_GRACE_S = 1


class Threads:
    def __init__(self) -> None:
        self.awaited: dict[asyncio.Future[Any], asyncio.Handle | None] = {}
        """The futures of `wrap_future`, each with the call that will finish it, once that has come."""
        self.stray_call: str | None = None
        """Says which thread called the loop when the market was not waiting for it."""
        self._wrappers = WeakSet[asyncio.Future[Any]]()
        self._news = threading.Event()
        self._earlier = set(threading.enumerate())
        self._own = threading.get_ident()

    def expect(self, wrapper: asyncio.Future[Any]) -> None:
        self.awaited[wrapper] = None
        self._wrappers.add(wrapper)

    def intercepts(self, call: asyncio.Handle, args: tuple[object, ...]) -> bool:
        """False if the call comes from the loop's own thread, and can simply be made."""
        if args and isinstance(wrapper := args[0], asyncio.Future) and wrapper in self._wrappers:
            self.awaited[wrapper] = call
        elif threading.get_ident() == self._own:
            return False
        else:
            self.stray_call = (
                f"the thread '{threading.current_thread().name}' called the event loop. A thread runs in real "
                "time, so the run could not be repeated. Await its work with asyncio.to_thread, "
                "run_in_executor or wrap_future, and the market will wait for it"
            )
        self._news.set()
        return True

    def results(self, timeout_s: float) -> list[asyncio.Handle] | None:
        """Waits for them all, so that their order is that of asking and not of finishing. None if time runs out."""
        give_up_s, calls = time.monotonic() + timeout_s, []
        for wrapper in list(self.awaited):
            while self.awaited[wrapper] is None and not (wrapper.done() or self.stray_call):
                if time.monotonic() > give_up_s:
                    return None
                self._wait_for_news()
            if call := self.awaited.pop(wrapper):
                calls.append(call)
        return calls

    def let_finish(self, timeout_s: float, was_cut_short: bool) -> None:
        """A run can be over before a thread calls, and the algorithm may have been waiting for just that call."""
        since_s = time.monotonic()
        grace_s = min(BACKGROUND_GRACE_S, timeout_s) if was_cut_short else 0
        while not self.stray_call and any(
            time.monotonic() - since_s < (grace_s if _may_never_end(thread) else timeout_s)
            for thread in threading.enumerate()
            if thread not in self._earlier and thread.name != THREAD_NAME
        ):
            self._wait_for_news()

    def _wait_for_news(self) -> None:
        self._news.wait(LOOK_EVERY_S)
        self._news.clear()


def _may_never_end(thread: threading.Thread) -> bool:
    """This is true of a daemon, and of a pool's thread unless it is in the middle of a job."""
    work = getattr(thread, "_target", None) or thread
    if not str(getattr(work, "__module__", "")).startswith("concurrent.futures"):
        return thread.daemon and not isinstance(thread, threading.Timer)
    frame = sys._current_frames().get(thread.ident or 0)
    return not (frame and any(each.f_code.co_qualname == "_WorkItem.run" for each, _ in walk_stack(frame)))
