"""Keeps the garbage collector's pauses short, however many orders are resting."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

ALLOCATIONS_BETWEEN_COLLECTIONS: Final = 20_000
ALLOCATIONS_IN_A_BACKTEST: Final = 100_000


@contextmanager
def long_lived_objects() -> Iterator[None]:
    """What a start makes lives for good, so it is never looked at: not while it is made, and not afterwards.

    Compiled, orders and events are not tracked at all. They cannot be part of a cycle.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS, 10, 10)
        gc.enable()


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """For a backtest, where no pause matters, and the usual pace would cost a tenth of the time."""
    before = gc.get_threshold()
    gc.set_threshold(ALLOCATIONS_IN_A_BACKTEST, 10, 10)
    try:
        yield
    finally:
        gc.set_threshold(*before)
