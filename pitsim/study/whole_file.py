"""Writing a file so that a failure leaves what was there before."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def whole_file(path: Path) -> Iterator[IO[str]]:
    """It appears only when it is complete. A pipe, or a file in a read-only folder, is written in place."""
    target = Path(os.path.realpath(path))
    is_in_place = path.exists() and not (path.is_file() and os.access(target.parent, os.W_OK))
    part = path if is_in_place else target.with_name(f".pitsim-{os.urandom(6).hex()}.part")
    try:
        with part.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            yield file
        if not is_in_place:
            if target.exists():
                shutil.copymode(target, part)
            part.replace(target)
    finally:
        if not is_in_place:
            part.unlink(missing_ok=True)
