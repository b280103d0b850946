"""Programs that cannot outlive the process that started them, even if it is killed."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

STOP_TIMEOUT_S = 15
_WATCHER = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
for target in sys.stdin.read().split():
    try:
        os.kill(int(target), getattr(signal, "SIGKILL", signal.SIGTERM))
    except OSError:
        pass
"""
"""Its input ends when the parent does. It then kills whatever it was told of."""


class Children:
    def __init__(self) -> None:
        self.running: list[subprocess.Popen[Any]] = []
        self._groups: set[int] = set()
        self._watcher: subprocess.Popen[bytes] | None = None

    def start(self, command: Sequence[str | os.PathLike[str]], **options: Any) -> "subprocess.Popen[Any]":
        """Where it can, it gives the program a process group, so that a wrapper's own children go too."""
        if self._watcher is None:
            self._watcher = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _WATCHER],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )
        has_group = sys.platform != "win32" and not options.keys() & {"start_new_session", "process_group"}
        if has_group:
            options["start_new_session"] = True
        child = subprocess.Popen(command, **options)
        self.running.append(child)
        if has_group:
            self._groups.add(child.pid)
        assert self._watcher.stdin is not None
        self._watcher.stdin.write(b"%d\n" % (-child.pid if has_group else child.pid))
        return child

    def stop(self, patience_s: float = STOP_TIMEOUT_S) -> None:
        for child in self.running:
            with child:
                self._signal(child, signal.SIGTERM)
                with suppress(subprocess.TimeoutExpired):
                    child.wait(patience_s)
                self._signal(child, getattr(signal, "SIGKILL", signal.SIGTERM))
        if self._watcher is not None:
            with self._watcher:
                self._watcher.kill()
        self.running, self._groups, self._watcher = [], set(), None

    def _signal(self, child: "subprocess.Popen[Any]", number: int) -> None:
        with suppress(OSError):
            if child.pid in self._groups:
                os.kill(-child.pid, number)
            else:
                child.send_signal(number)
