"""A study's data files are too large to travel, so each worker must find the same bytes for itself."""

import hashlib
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from exchange.replay.readers.input_file import InputFile
from pitsim.backtesting.request import BacktestError

FOLDER_VARIABLE = "PITSIM_FLOW_DIR"


class MismatchError(BacktestError):
    """A worker differs from the machine that asked for the study. Its text follows the worker's name."""


@dataclass(frozen=True)
class StudyFile:
    name: str
    place: str
    digest: str | None
    """None where nothing is kept or sent away, to save reading the file once more."""

    def found(self) -> InputFile:
        places = [Path(self.place)]
        if folder := os.environ.get(FOLDER_VARIABLE):
            places += [Path(folder, self.name), Path(folder, Path(self.name).name)]
            places.append(Path(folder, Path(self.place).name))  # That of the zip, for a file in one.
        present = [place for place in places if place.is_file()]
        for place in present:
            if self.digest is None or digest_of(place) == self.digest:
                return InputFile(Path(self.name), place)
        if present:
            raise MismatchError(
                f"has another copy of {self.name}: the bytes of {present[0]} are not the study's"
            )
        raise MismatchError(
            f"has no {self.name}. Put it at {self.place}, or in the folder that {FOLDER_VARIABLE} names there"
        )


def described(file: InputFile, with_digest: bool) -> StudyFile:
    place = file.place().absolute()
    if (digest := digest_of(place) if with_digest else None) is None and with_digest:
        raise BacktestError(f"{file.path} cannot be read.")
    return StudyFile(str(file.path), str(place), digest)


def digest_of(path: Path) -> str | None:
    """Return None if it cannot be read."""
    try:
        status = path.stat()
        return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


@lru_cache(10_000)
def _digest(path: Path, *version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
