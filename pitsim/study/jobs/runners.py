"""Starts runners, and gives each run to one that is idle."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any

from pitsim.backtesting.request import BacktestError
from pitsim.backtesting.scenarios import Scenarios
from pitsim.backtesting.work import Finished, Run, Work, failed
from pitsim.study.jobs.frames import FrameKind, frame, receive, send
from pitsim.study.jobs.runner import new_program, serve

TRIES = 2


class _Runner:
    def __init__(self, requests: IO[bytes], answers: IO[bytes], wait: Callable[[], object]) -> None:
        self.requests, self.answers, self._wait = requests, answers, wait
        self.has_answered = False

    def hang_up(self) -> None:
        """It then ends its run, and itself."""
        with suppress(OSError):
            self.requests.close()

    def close(self) -> None:
        self.hang_up()
        self._wait()
        self.answers.close()


class Runners:
    """Of one study. Any number of threads may each have a run in progress."""

    def __init__(self, packed_work: bytes) -> None:
        self._packed_work = packed_work
        self._all: set[_Runner] = set()
        self._idle: list[_Runner] = []
        self._lock = threading.Lock()
        self._is_closed = False

    @property
    def is_idle(self) -> bool:
        return len(self._idle) == len(self._all)

    def fork(self, count: int, work: Work, scenarios: Scenarios) -> None:
        """Quicker than starting them, but only for a process that has no threads and none of the user's code."""
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        for _ in range(count):
            (their_requests, requests), (answers, their_answers) = os.pipe(), os.pipe()
            if not (pid := os.fork()):
                os.setsid()
                signal.signal(signal.SIGINT, signal.default_int_handler)
                os.dup2(sys.stdout.fileno(), 1)
                others = [pipe.fileno() for each in self._all for pipe in (each.requests, each.answers)]
                for each in (requests, answers, *others):
                    os.close(each)
                serve(os.fdopen(their_requests, "rb"), os.fdopen(their_answers, "wb"), (work, scenarios))
            os.close(their_requests)
            os.close(their_answers)
            runner = _Runner(os.fdopen(requests, "wb"), os.fdopen(answers, "rb"), partial(os.waitpid, pid, 0))
            self._all.add(runner)
            self._idle.append(runner)

    def run(self, run: Run, progress: Callable[[float], None] = lambda done: None) -> Finished:
        losses = 0
        while losses < TRIES:
            runner, is_new = self._take()
            try:
                kind, value = self._ask(runner, run, progress)
            except (EOFError, OSError, ValueError):
                self._discard(runner)
                if is_new and not runner.has_answered:
                    raise BacktestError("a process for the runs could not be started.") from None
                losses += runner.has_answered  # If not, it had only tired of waiting.
                continue
            with self._lock:
                self._idle.append(runner)
            if kind is FrameKind.ERROR:
                raise value
            finished: Finished = value
            return finished
        return failed(run, "the run's process was lost, with the process that started it")

    def close(self) -> None:
        """Any run in progress is ended, and its thread is given an error."""
        with self._lock:
            self._is_closed, idle, self._idle = True, self._idle, []
            for runner in self._all:
                runner.hang_up()
        for runner in idle:
            self._discard(runner)

    def _ask(self, runner: _Runner, run: Run, progress: Callable[[float], None]) -> tuple[FrameKind, Any]:
        runner.has_answered = False
        send(runner.requests, frame(FrameKind.REQUEST, (self._packed_work, run)))
        while (answer := receive(runner.answers))[0] is FrameKind.PROGRESS:
            runner.has_answered = True
            progress(answer[1])
        return answer

    def _take(self) -> tuple[_Runner, bool]:
        with self._lock:
            if self._is_closed:
                raise BacktestError("the study has ended.")
            if self._idle:
                return self._idle.pop(), False
            try:
                child = subprocess.Popen(
                    new_program("main"), stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
                )
            except OSError as error:
                raise BacktestError(
                    f"a process for the runs could not be started: {error.strerror}."
                ) from None
            assert child.stdin is not None
            assert child.stdout is not None
            self._all.add(runner := _Runner(child.stdin, child.stdout, child.wait))
            return runner, True

    def _discard(self, runner: _Runner) -> None:
        with self._lock:
            self._all.discard(runner)
        runner.close()
