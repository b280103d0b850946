"""An exchange in a process of its own."""

import json
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from pitsim.children import STOP_TIMEOUT_S

START_TIMEOUT_S = 60
LOG_LINES_KEPT = 2000
_FLAGS = (
    "ALLOW_HOST API_TOKEN CLOCK DATA_DIR FULL_SYNC HOST HTTP_PORT LOG_FORMAT LOG_LEVEL LOG_MESSAGES PORT REPLAY "
    "SEED SKIP_INVALID TLS_CERT TLS_KEY VENUE"
)
FLAG_VARIABLES = {f"PITSIM_{name}" for name in _FLAGS.split()}
"""Only these are withheld, since a venue file may take its passwords from any other."""


class ExchangeProcess:
    """Runs `pitsim serve` on free loopback ports, whatever the environment says."""

    def __init__(self, venue: str, flags: Sequence[str] = ()) -> None:
        self.log: deque[str] = deque(maxlen=LOG_LINES_KEPT)
        self.port = self.http_port = 0
        self.comp_id = ""
        self._started = threading.Event()
        command = [
            sys.executable,
            "-P",
            "-m",
            "pitsim",
            "serve",
            "--port=0",
            "--http-port=0",
            "--log-format=json",
        ]
        self.process = subprocess.Popen(
            [*command, "--stop-with-stdin", *flags, "--", venue],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env={name: value for name, value in os.environ.items() if name not in FLAG_VARIABLES},
        )
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()
        self._started.wait(START_TIMEOUT_S)
        if not self.port:
            self.stop()
            raise RuntimeError("the exchange did not start:\n" + "\n".join(self.log))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> int:
        assert self.process.stdin is not None
        self.process.stdin.close()
        try:
            self.process.wait(STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self._reader.join()
        return self.process.wait()

    def _read_log(self) -> None:
        assert self.process.stderr is not None
        with self.process.stderr as lines:
            for line in lines:
                self.log.append(line.decode(errors="replace").rstrip())
                with suppress(ValueError, KeyError, TypeError):
                    if not self.port and (entry := json.loads(line))["event"] == "ready":
                        self.comp_id, self.http_port, self.port = (
                            entry["comp_id"],
                            entry["http_port"],
                            entry["port"],
                        )
                        self._started.set()
        self._started.set()
