"""Which pitsim this is. Two builds with one version number can differ, so the source counts too."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def exact_version() -> str:
    home, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in ("exchange", "gateway", "pitsim"):
        for path in sorted((home / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('pitsim')} (source {digest.hexdigest()[:12]})"
