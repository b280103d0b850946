"""A bounded queue that is read with `async for`."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from typing import Generic, TypeVar

from pitsim.client.errors import ClientError

MAX_UNREAD = 100_000

T = TypeVar("T")


class Stream(Generic[T]):
    def __init__(self) -> None:
        self._items: deque[T] = deque(maxlen=MAX_UNREAD)
        self._lost = 0
        self._ended = False
        self._error: Exception | None = None
        self._changed = asyncio.Event()

    def put(self, item: T) -> None:
        self._lost += len(self._items) == self._items.maxlen
        self._items.append(item)
        self._changed.set()

    def end(self, error: Exception | None) -> None:
        """Readers get what is queued, and then stop or get the error."""
        self._ended, self._error = True, error
        self._changed.set()

    def reopen(self) -> None:
        self._ended = False

    async def __aiter__(self) -> AsyncIterator[T]:
        while True:
            if self._lost:
                lost, self._lost = self._lost, 0
                raise ClientError(
                    f"the oldest {lost} were dropped, as over {MAX_UNREAD} were waiting to be read"
                )
            if self._items:
                yield self._items.popleft()
            elif self._ended and self._error:
                raise self._error
            elif self._ended:
                return
            else:
                self._changed.clear()
                await self._changed.wait()
