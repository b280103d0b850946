"""The files of a data directory, and the checks made on them before anything is written."""

import errno
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Final

from filelock import FileLock, Timeout
from msgspec import MsgspecError

from exchange.errors import UserError

FORMAT_VERSION: Final = 4
APPLICATION_ID: Final = int.from_bytes(b"PITS")
DATABASE: Final = "pitsim.db"
JOURNALS: Final = ("pitsim.journal-a", "pitsim.journal-b")
MARK: Final = "pitsim.mark"
LOCK: Final = "pitsim.lock"

SCHEMA: Final = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE sent (id INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE head (id INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE sessions (id INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE contracts (id INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE books (id INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE orders (id INTEGER PRIMARY KEY, live INTEGER NOT NULL, record BLOB NOT NULL);
CREATE INDEX live_orders ON orders (id) WHERE live;
CREATE TABLE brief_orders (id INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE matches (id INTEGER PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE positions (id TEXT PRIMARY KEY, record BLOB NOT NULL);
CREATE TABLE client_ids (
    client_id TEXT, owner TEXT, order_id INTEGER NOT NULL, day INTEGER NOT NULL, PRIMARY KEY (client_id, owner)
) WITHOUT ROWID;
COMMIT;
"""
RECORD_TABLES: Final = (
    "sent",
    "head",
    "sessions",
    "contracts",
    "books",
    "orders",
    "brief_orders",
    "matches",
    "positions",
)


class StoreError(UserError):
    pass


FAILURES: Final = (sqlite3.Error, OSError, ValueError, MsgspecError)


def failure(path: Path, error: Exception) -> StoreError:
    """What went wrong with the store, in words that name the file."""
    name = getattr(error, "sqlite_errorname", "")
    is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if is_full or name == "SQLITE_FULL" or name.startswith("SQLITE_IOERR"):
        return StoreError(
            f"{path} cannot be written: {error}. Is the disk full? Nothing unstored was acknowledged."
        )
    if isinstance(error, OSError) or name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_BUSY")):
        return StoreError(f"{path} cannot be used: {getattr(error, 'strerror', None) or error}.")
    return StoreError(f"{path} is damaged: {error}. Restore it from a copy, or use another --data-dir.")


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except FAILURES as error:
        raise failure(path, error) from error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when the process ends, however it ends."""
    lock = FileLock(folder / LOCK, timeout=0)
    with naming_failures(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise StoreError(
                f"{folder} is in use by another pitsim process. Stop it, or use another --data-dir."
            ) from None
    try:
        yield
    finally:
        lock.release()


def open_to_read(folder: Path, alone: bool, stack: ExitStack) -> sqlite3.Connection | None:
    """A view that cannot change the store, or None if there is no store yet.

    `alone` says that the caller holds the lock. If no log was left behind, even SQLite's own
    temporary files can then be done without. `stack` must outlast the view.
    """
    path = folder / DATABASE
    if not path.exists():
        return None
    log = path.with_name(f"{DATABASE}-wal")
    try:
        return _checked(path, "immutable=1" if alone and not log.exists() else "mode=ro")
    except sqlite3.OperationalError as error:
        if alone or not error.sqlite_errorname.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise
    # A read-only folder, where SQLite cannot make the file that it needs to read the log.
    if not log.exists():
        return _checked(path, "immutable=1")
    scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="pitsim-"))
    for each in (path, log):
        shutil.copyfile(each, Path(scratch, each.name))
    return _checked(Path(scratch, DATABASE), "mode=ro")


def _checked(path: Path, options: str) -> sqlite3.Connection | None:
    database = sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True)
    try:
        database.execute("BEGIN")
        (application,), (version,) = (
            database.execute(f"PRAGMA {p}").fetchone() for p in ("application_id", "user_version")
        )
        if not application and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            database.close()
            return None
        if application != APPLICATION_ID or version < 1:
            raise StoreError(f"{path} is not a pitsim store. Use another --data-dir.")
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{path} has format version {version}, which is newer than this pitsim's {FORMAT_VERSION}. Upgrade pitsim."
            )
    except BaseException:
        database.close()
        raise
    return database
