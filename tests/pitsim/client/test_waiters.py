import asyncio
import weakref

import pytest

from pitsim import Disconnected
from pitsim.client.waiters import FEW_WAITERS, Signal, Waiters


@pytest.fixture
async def waiters():
    return Waiters(asyncio.get_running_loop())


async def test_a_signal_wakes_only_those_who_are_waiting_for_it_now(waiters):
    signal = Signal()
    first, given_up, elsewhere = waiters.until(signal), waiters.until(signal), waiters.until(Signal())
    given_up.cancel()
    signal.fire()
    later = waiters.until(signal)
    assert first.result() is None
    assert given_up.cancelled()
    assert not elsewhere.done()
    assert not later.done()


async def test_the_end_fails_everyone_who_waits_then_or_later(waiters):
    waiting = [waiters.until(Signal()) for _ in range(3 * FEW_WAITERS)]
    waiters.end("it went")
    assert [repr(each.exception()) for each in waiting] == ["Disconnected('it went')"] * len(waiting)
    with pytest.raises(Disconnected, match="it went"):
        waiters.until(Signal())


async def test_waits_that_time_out_on_a_quiet_book_do_not_pile_up(waiters):
    quiet, alive = Signal(), weakref.WeakSet()
    patient, older = waiters.until(quiet), waiters.until(quiet)
    for _ in range(100 * FEW_WAITERS):
        newer = waiters.until(quiet)
        older.cancel()
        alive.add(older := newer)
    assert len(alive) < 3 * FEW_WAITERS
    quiet.fire()
    assert patient.result() is None
    assert older.result() is None
