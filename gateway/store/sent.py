"""The messages sent since the last snapshot, which saves them in runs for resending."""

from bisect import bisect_left
from typing import Final

from gateway.fix.session import number_of
from gateway.store.encoding import in_parts
from gateway.store.reader import SEQS_PER_SESSION
from gateway.store.snapshot import Snapshot

MESSAGES_PER_RUN: Final = 256
BYTES_PER_SAVED_RUN: Final = 1 << 15
"""Shorter runs are joined until they reach this."""


class _Run:
    def __init__(self, wires: list[bytes]) -> None:
        self.data = b"".join(wires)
        self._last = wires[-1]

    def last_seq(self) -> int:
        return number_of(self._last)


class Sent:
    """Sessions go by their numbers here."""

    def __init__(self) -> None:
        self.were_reset: set[int] = set()
        """What the database holds of these is void."""
        self._runs: dict[int, list[_Run]] = {}

    def add(self, session: int, wires: list[bytes]) -> list[bytes]:
        """Returns the messages, in runs."""
        runs = [_Run(wires[at : at + MESSAGES_PER_RUN]) for at in range(0, len(wires), MESSAGES_PER_RUN)]
        self._runs.setdefault(session, []).extend(runs)
        return [run.data for run in runs]

    def reset(self, session: int) -> None:
        self._runs.pop(session, None)
        self.were_reset.add(session)

    def run_from(self, session: int, seq: int) -> bytes | None:
        runs = self._runs.get(session, [])
        place = bisect_left(runs, seq, key=_Run.last_seq)
        return runs[place].data if place < len(runs) else None

    def save(self, snapshot: Snapshot) -> None:
        for session in self.were_reset:
            base = session * SEQS_PER_SESSION
            snapshot.delete("sent", f"id >= {base} AND id < {base + SEQS_PER_SESSION}")
        for session, runs in self._runs.items():
            joined: list[bytes] = []
            size = 0
            for run in runs:
                joined.append(run.data)
                size += len(run.data)
                if size >= BYTES_PER_SAVED_RUN or run is runs[-1]:
                    snapshot.put_parts("sent", session * SEQS_PER_SESSION + run.last_seq(), in_parts(joined))
                    joined, size = [], 0
