"""What survives a restart: a journal of commits, and snapshots and history in SQLite. See `docs/storage.md`."""
