"""A user's file, which may be compressed or a pipe, as bytes that can be read any number of times."""

import bz2
import gzip
import lzma
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO, Final

from gateway.errors import UserError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_UNPACKERS: Final[dict[bytes, Callable[[IO[bytes]], BufferedIOBase]]] = {
    b"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    b"\x28\xb5\x2f\xfd": zstd.ZstdFile,
    b"\x50\x2a\x4d\x18": zstd.ZstdFile,  # A frame to be skipped, which parallel compressors put first.
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}

_DAMAGE: Final = (EOFError, zlib.error, gzip.BadGzipFile, lzma.LZMAError, zstd.ZstdError)


class DamageError(Exception):
    """Nothing after this point can be read. Its text is the cause, and the reader says where."""


def read_some(data: BufferedIOBase, most: int) -> bytes:
    """Unlike `read`, it gives all that can be unpacked before it fails. Only the end gives nothing."""
    try:
        return data.read1(most)
    except EOFError:
        raise DamageError("the compressed data stops before its end") from None
    except (*_DAMAGE, OSError) as error:
        if getattr(error, "errno", None):
            raise
        raise DamageError(f"it cannot be unpacked ({error})") from None


class InputFile:
    def __init__(self, path: Path, place: Path | None = None) -> None:
        """With `place`, it is read from there, and `path` is only its name."""
        self.path = path
        self._place = place
        self._copy: tempfile.TemporaryDirectory[str] | None = None

    def size(self) -> int:
        with self._naming_failures():
            return self.place().stat().st_size

    def start(self, most: int) -> bytes:
        """The first unpacked bytes, as far as they are sound."""
        start = b""
        with self.open() as (data, _):
            try:
                while len(start) < most and (piece := read_some(data, most - len(start))):
                    start += piece
            except DamageError as error:
                if not start:
                    raise UserError(f"{self.path} is cut short or damaged: {error}.") from None
        return start

    @contextmanager
    def open(self) -> Iterator[tuple[BufferedIOBase, Callable[[], int]]]:
        """The unpacked bytes, and a way to ask how much of `size` has been read."""
        with self._naming_failures(), self.place().open("rb") as raw, ExitStack() as stack:
            start = raw.peek(8)
            unpack = next((each for magic, each in _UNPACKERS.items() if start.startswith(magic)), None)
            yield stack.enter_context(unpack(raw)) if unpack else raw, raw.tell

    def place(self) -> Path:
        """A pipe can be read only once, so it is copied to a temporary file."""
        is_stdin = str(self.path) == "-"
        if self._place is None and (is_stdin or not self.path.is_file()):
            folder = tempfile.TemporaryDirectory(prefix="pitsim-")
            with self._naming_failures(), ExitStack() as stack:
                source = sys.stdin.buffer if is_stdin else stack.enter_context(self.path.open("rb"))
                shutil.copyfileobj(source, stack.enter_context(Path(folder.name, "flow").open("wb")))
            self._copy, self._place = folder, Path(folder.name, "flow")
        return self._place or self.path

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise UserError(f"{self.path} is cut short or damaged: {error}.") from None
        except OSError as error:
            raise UserError(f"{self.path} cannot be read: {error.strerror or error}.") from None
