"""structlog's set-up. Lines are written by a thread, so that a pipe nobody reads cannot stop the exchange."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Final

import structlog
from structlog.typing import EventDict, Processor

from exchange.text import printable

MAX_WAITING_LINES: Final = 50_000
MAX_VALUE_LENGTH: Final = 4000


class _Writer:
    def __init__(self) -> None:
        self._lines: queue.Queue[str | None] = queue.Queue(MAX_WAITING_LINES)
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()

    def msg(self, line: str) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(line)

    debug = info = warning = error = critical = exception = msg

    def close(self) -> None:
        with suppress(queue.Full):
            self._lines.put(None, timeout=1)
        self._thread.join(timeout=1)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            data = f"{line}\n".encode(errors="replace")
            with suppress(OSError):
                while data:  # Not through sys.stderr, whose lock a stuck thread would hold at exit.
                    data = data[os.write(2, data) :]


def _keep_text_as_text(_logger: Any, _method: str, event: EventDict) -> EventDict:
    return {
        key: printable(value[:MAX_VALUE_LENGTH]) if isinstance(value, str) else value
        for key, value in event.items()
    }


class _Forward(logging.Handler):
    """Brings Python's, asyncio's and uvicorn's warnings into the same log."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().warning(record.getMessage(), source=record.name, exc_info=record.exc_info)


@contextmanager
def logging_to_stderr(as_json: bool, level: str) -> Iterator[None]:
    writer = _Writer()
    colours = sys.stderr.isatty() and "NO_COLOR" not in os.environ
    render: Processor = (
        structlog.processors.JSONRenderer()
        if as_json
        else structlog.dev.ConsoleRenderer(
            colors=colours, sort_keys=False, exception_formatter=structlog.dev.plain_traceback
        )
    )
    structlog.configure(
        processors=[
            _keep_text_as_text,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso" if as_json else "%H:%M:%S.%f"),
            structlog.processors.format_exc_info,
            render,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.getLevelNamesMapping()[level.upper()]),
        logger_factory=lambda *_: writer,
    )
    logging.basicConfig(handlers=[_Forward()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        writer.close()
