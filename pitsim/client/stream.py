"""A bounded queue that is read with `async for`."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from typing import Generic, TypeVar

from pitsim.client.errors import ClientError

MAX_UNREAD = 100_000

T = TypeVar("T")
U = TypeVar("U")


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

    def __aiter__(self) -> "Stream[T]":
        return self

    async def __anext__(self) -> T:
        while True:
            if self._lost:
                lost, self._lost = self._lost, 0
                raise ClientError(
                    f"the oldest {lost} were dropped, as over {MAX_UNREAD} were waiting to be read"
                )
            if self._items:
                return self._items.popleft()
            if self._ended and self._error:
                raise self._error
            if self._ended:
                raise StopAsyncIteration
            self._changed.clear()
            await self._changed.wait()


class StreamReading(AsyncIterator[U], Generic[T, U]):
    """A stream's items, converted. Unlike a generator, it outlives a wait that is cancelled or times out."""

    def __init__(self, stream: Stream[T], convert: Callable[[T], U | None]) -> None:
        """An item that is converted to None is passed over."""
        self._stream = stream
        self._convert = convert
        self._is_closed = False

    async def __anext__(self) -> U:
        while not self._is_closed:
            if (item := self._convert(await anext(self._stream))) is not None:
                return item
        raise StopAsyncIteration

    async def aclose(self) -> None:
        """Ends this reading alone, as `contextlib.aclosing` expects."""
        self._is_closed = True
