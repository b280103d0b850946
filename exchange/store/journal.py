"""The commits since the last snapshot. Appending to a plain file costs a fraction of an SQLite transaction.

There are two files. While a snapshot of what one holds is being saved, commits go to the other.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from io import FileIO
from mmap import mmap
from pathlib import Path
from struct import Struct
from typing import Final

from exchange.store.folder import JOURNALS, MARK
from exchange.store.formats.encoding import is_intact

_HEAD: Final = Struct(">QQ")
"""A commit's number, and the length of its record."""

_COUNT: Final = Struct("<Q")


class Journal:
    def __init__(self, folder: Path, last_commit: int, full_sync: bool) -> None:
        self.last_commit = last_commit
        self._full_sync = full_sync
        self._file, self._other = (FileIO(folder / name, "a") for name in JOURNALS)
        with (folder / MARK).open("w+b", buffering=0) as mark:
            mark.write(_COUNT.pack(last_commit))
            # Written after each commit, so it must cost no system call.
            self._mark = mmap(mark.fileno(), _COUNT.size)
        if full_sync and sys.platform != "win32":
            names = os.open(folder, os.O_RDONLY)
            _sync(names)
            os.close(names)

    def append(self, parts: list[bytes]) -> int:
        """Takes the parts of one record, and returns its length."""
        number, length = self.last_commit + 1, 0
        for part in parts:
            length += len(part)
        left = b"".join([_HEAD.pack(number, length), *parts])
        while (written := self._file.write(left)) < len(left):
            left = left[written:]
        if self._full_sync:
            _sync(self._file.fileno())
        self.last_commit = number
        _COUNT.pack_into(self._mark, 0, number)
        return length

    def switch(self) -> Callable[[], object]:
        """Go on in the other file. Returns what empties this one, which must be done before the next switch."""
        self._file, self._other = self._other, self._file
        return partial(self._other.truncate, 0)

    def empty(self) -> None:
        self._file.truncate(0)
        self._other.truncate(0)

    def close(self) -> None:
        self._file.close()
        self._other.close()
        self._mark.close()


def read_journal(folder: Path) -> dict[int, bytes]:
    """The records, by commit. A file is read as far as it is intact, since a crash may have cut its last write."""
    records: dict[int, bytes] = {}
    for path in (folder / name for name in JOURNALS):
        data, at = path.read_bytes() if path.exists() else b"", 0
        while at + _HEAD.size <= len(data):
            number, length = _HEAD.unpack_from(data, at)
            start, at = at + _HEAD.size, at + _HEAD.size + length
            if at > len(data) or not is_intact(record := data[start:at]):
                break
            records[number] = record
    return records


def read_mark(folder: Path) -> int:
    """How many commits were made. A journal or an SQLite log that is damaged looks merely short, but for this."""
    data = (folder / MARK).read_bytes() if (folder / MARK).exists() else b""
    return _COUNT.unpack(data)[0] if len(data) == _COUNT.size else 0


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)  # Its fsync stops short of the disk's own cache.
    else:
        os.fsync(descriptor)
