"""The shelf holds the runs that were opened last. Each has a thread of its own, so a slow one holds up no other."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Final, TypeVar

from pitsim.inspection.kept_study import InspectionError, KeptStudy
from pitsim.inspection.played_run import PlayedRun

MAX_RUNS_OPEN: Final = 4

T = TypeVar("T")


class _OpenRun:
    def __init__(self, study: KeptStudy, number: int) -> None:
        self._is_closed = False
        self.thread = ThreadPoolExecutor(1, f"run {number}")
        self.played = self.thread.submit(lambda: PlayedRun(study.run(number), self._check))

    def close(self) -> None:
        """A play that is under way is given up. Questions that are waiting for one that is over are still answered."""
        self._is_closed = True
        self.thread.submit(lambda: self.played.result().close())
        self.thread.shutdown(wait=False)

    def _check(self, part: float) -> None:
        if self._is_closed:
            raise InspectionError("The run was closed to make room for others. Open it again.")


class Shelf:
    def __init__(self, study: KeptStudy) -> None:
        self._study = study
        self._runs: dict[int, _OpenRun] = {}
        """The one that was used last is last."""

    def open(self, number: int) -> _OpenRun:
        """One that could not be played is tried again, since its data may have been put back."""
        self._study.check_number(number)
        run = self._runs.pop(number, None)
        if run is not None and run.played.done() and run.played.exception():
            run.close()
            run = None
        self._runs[number] = run or _OpenRun(self._study, number)
        if len(self._runs) > MAX_RUNS_OPEN:
            self._runs.pop(next(iter(self._runs))).close()
        return self._runs[number]

    async def ask(self, number: int, question: Callable[[PlayedRun], T]) -> T:
        run = self.open(number)
        return await asyncio.wrap_future(run.thread.submit(lambda: question(run.played.result())))

    def close(self) -> None:
        while self._runs:
            self._runs.popitem()[1].close()
