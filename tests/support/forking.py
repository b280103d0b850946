"""Starts `python -m pitsim` by forking a process that has imported it already.

The imports are most of what a short command costs. The fork is a real process with its own arguments, folder,
environment and streams, which can be signalled and killed. This file is also the program that does the forking.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import cycle
from pathlib import Path

PRELOADED = (
    "pitsim.cli",
    "pitsim.study.study",
    "pitsim.study.jobs.executors",
    "gateway.server",
    "gateway.http.app",
    "rich.table",
    "uvloop",
)
_TURNS = cycle(range(2))
"""Two parents take turns, so that a process and the next one hash their strings differently, as new ones do."""


def _python_settings(environment):
    return {name: value for name, value in environment.items() if name.startswith("PYTHON")}


@cache
def usual_settings():
    """Those of the test run. conftest.py asks for them before any test can change them."""
    return _python_settings(os.environ)


def can_fork(environment):
    """Forking is unsafe on macOS, and only a new interpreter would read a changed PYTHONPATH or the like."""
    return sys.platform == "linux" and _python_settings(environment) == usual_settings()


@cache
def _parent(turn):
    """The socket on which it takes requests. It ends when that is closed."""
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with theirs:
        process = subprocess.Popen([sys.executable, "-P", __file__], stdin=theirs)
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


class ForkedProcess:
    """As much of a Popen as the tests use. `streams` are the open files that it gets as its standard three."""

    def __init__(self, arguments, streams, environment, cwd=None):
        self.args, self.returncode = arguments, None
        request = json.dumps([arguments, str(Path(cwd or ".").absolute()), dict(environment)])
        self._news, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            socket.send_fds(
                _parent(next(_TURNS)), [request.encode()], [each.fileno() for each in (theirs, *streams)]
            )
        self.pid = int(self._news.recv(100))

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._news], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._news:
                self.returncode = int(self._news.recv(100))
        return self.returncode

    def send_signal(self, number):
        with suppress(subprocess.TimeoutExpired):
            self.wait(0)
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _fork_for_each_request():
    """Returns only in a new process, with that process's request and streams."""
    requests = socket.socket(fileno=os.dup(0))
    while (received := socket.recv_fds(requests, 1 << 20, 4))[0]:
        request, (news, *streams), _, _ = received
        if not os.fork():
            requests.close()
            _fork_and_report(news, streams)
            return json.loads(request), streams
        for each in (news, *streams):
            os.close(each)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    os._exit(0)


def _fork_and_report(news, streams):
    """Returns in the child. The parent stays to report the child's ID and then its exit status."""
    if not (pid := os.fork()):
        os.close(news)
        return
    try:
        for each in (0, *streams):
            os.close(each)
        os.write(news, b"%d" % pid)
        os.write(news, b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    finally:
        os._exit(0)


def _main():
    gc.disable()
    for name in PRELOADED:
        import_module(name)
    gc.freeze()
    gc.enable()
    (sys.argv[1:], cwd, environment), streams = _fork_for_each_request()
    for number, each in enumerate(streams):
        os.dup2(each, number)
        os.close(each)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    runpy.run_module("pitsim", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _main()
