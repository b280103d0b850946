"""When the exchange polls after a reply, and when it gives that up."""

from types import SimpleNamespace

from gateway.transport.busy_poll import BusyPoll


def test_watches_that_come_to_nothing_are_skipped_ever_more_until_one_pays(monkeypatch):
    now_s, waiting = [1.0], []
    monkeypatch.setattr("gateway.transport.busy_poll.monotonic", lambda: now_s[0])
    busy_poll = BusyPoll(SimpleNamespace(call_soon=waiting.append))

    def watches(input_in_time):
        busy_poll.on_reply()
        watched = bool(waiting)
        if input_in_time:
            busy_poll.on_input()
        now_s[0] += 1
        while waiting:
            waiting.pop()()
        return watched

    assert [n for n in range(15) if watches(False)] == [0, 1, 3, 7]
    assert [n for n in range(3) if watches(True)] == [0, 1, 2]
    assert [n for n in range(4) if watches(False)] == [0, 1, 3]
