"""The callbacks that are ready to run in a virtual loop. There is one for every message, so a wheel has this compiled."""

from collections import deque
from collections.abc import Callable
from contextvars import Context, copy_context
from typing import Any, final


@final
class Callback:
    """It stands in for an `asyncio.Handle`."""

    def __init__(self, function: Callable[..., object], args: tuple[object, ...], context: Context) -> None:
        self._function = function
        self._args = args
        self._context = context
        self._is_cancelled = False

    def cancel(self) -> None:
        self._is_cancelled = True

    def cancelled(self) -> bool:
        return self._is_cancelled

    def get_context(self) -> Context:
        return self._context

    def run(self) -> None:
        if self._is_cancelled:
            return
        if len(self._args) == 1:
            self._context.run(self._function, self._args[0])
        else:
            self._context.run(self._function, *self._args)


@final
class Callbacks:
    """`ready` is the loop's own queue, to which it also adds its timers and what other threads ask for."""

    def __init__(self, ready: deque[Any], on_error: Callable[[dict[str, Any]], None]) -> None:
        self._ready = ready
        self._on_error = on_error

    def add(self, callback: Callable[..., object], *args: object, context: Context | None = None) -> Callback:
        handle = Callback(callback, args, copy_context() if context is None else context)
        self._ready.append(handle)
        return handle

    def run(self) -> None:
        """Those that they add wait for the next round."""
        for _ in range(len(self._ready)):
            handle = self._ready.popleft()
            if isinstance(handle, Callback):
                self._run_one(handle)
            elif not handle.cancelled():
                handle._run()

    def _run_one(self, handle: Callback) -> None:
        try:
            handle.run()
        except (SystemExit, KeyboardInterrupt):
            raise
        except BaseException as error:
            self._on_error({"message": "Exception in a callback", "exception": error, "handle": handle})
