"""What the background traders mean to do, and when."""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count

from exchange.model.commands import Command

Action = Callable[[], Iterable[Command]]


class Agenda:
    def __init__(self) -> None:
        self.now_ns = 0
        self._due: list[tuple[int, int, Action]] = []
        self._order = count()

    def after(self, seconds: float, action: Action) -> None:
        heappush(self._due, (self.now_ns + int(seconds * 1e9), next(self._order), action))

    def run(self) -> Iterator[Command]:
        while self._due:
            self.now_ns, _, action = heappop(self._due)
            yield from action()
