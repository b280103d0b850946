"""The messages sent since the last snapshot, which saves them in runs for resending."""

from bisect import bisect_left
from typing import Final

from exchange.store.formats.encoding import in_parts
from exchange.store.reader import SEQS_PER_SESSION
from exchange.store.sessions import SentRun
from exchange.store.snapshots.snapshot import Snapshot

MESSAGES_PER_RUN: Final = 256
BYTES_PER_SAVED_RUN: Final = 1 << 15
"""Shorter runs are joined until they reach this."""


def in_runs(wires: list[bytes], seqs: list[int]) -> list[SentRun]:
    return [
        SentRun(seqs[min(at + MESSAGES_PER_RUN, len(seqs)) - 1], b"".join(wires[at : at + MESSAGES_PER_RUN]))
        for at in range(0, len(wires), MESSAGES_PER_RUN)
    ]


class Sent:
    """Sessions go by their numbers here."""

    def __init__(self) -> None:
        self.were_reset: set[int] = set()
        """What the database holds of these is void."""
        self._runs: dict[int, list[SentRun]] = {}

    def add(self, session: int, runs: list[SentRun]) -> None:
        self._runs.setdefault(session, []).extend(runs)

    def reset(self, session: int) -> None:
        self._runs.pop(session, None)
        self.were_reset.add(session)

    def run_from(self, session: int, seq: int) -> SentRun | None:
        runs = self._runs.get(session, [])
        place = bisect_left(runs, seq, key=lambda run: run.last_seq)
        return runs[place] if place < len(runs) else None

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
                    snapshot.put_parts("sent", session * SEQS_PER_SESSION + run.last_seq, in_parts(joined))
                    joined, size = [], 0
