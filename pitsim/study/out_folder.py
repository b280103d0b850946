"""The folder of --out: each run as it finishes, and at the end the whole study's results."""

import csv
import io
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from filelock import FileLock, Timeout

from pitsim.backtesting.data_files import digest_of
from pitsim.backtesting.request import BacktestError
from pitsim.backtesting.scoring.tables import COLUMNS
from pitsim.backtesting.work import Finished, Run, Work
from pitsim.study.fingerprints import fingerprinter
from pitsim.study.manifest import MANIFEST, manifest_of
from pitsim.study.runs_table import write_by_symbol, write_runs
from pitsim.study.whole_file import whole_file

FINAL_FILES = ("results.json", "runs.csv", "by_symbol.csv", *(f"{name}.csv" for name in COLUMNS))


def run_file(folder: Path, name: str) -> Path:
    return folder / "runs" / f"{name}.json"


def read_run(path: Path) -> Finished | None:
    """It is None if the file is missing or damaged."""
    try:
        return Finished(**json.loads(path.read_bytes()))
    except (OSError, TypeError, ValueError):
        return None


class OutFolder:
    def __init__(self, folder: Path, work: Work, runs: list[Run]) -> None:
        self._folder = folder
        self._names = list(map(fingerprinter(work), runs))
        self._manifest = manifest_of(folder, work, runs, self._names)
        self._lock = FileLock(folder / "runs" / "lock")

    def __enter__(self) -> "OutFolder":
        """An earlier study's results are removed, so that they cannot be taken for this one's."""
        with self._naming_failures():
            (self._folder / "runs").mkdir(parents=True, exist_ok=True)
            try:
                self._lock.acquire(timeout=0)
            except Timeout:
                raise BacktestError(f"another study is writing in {self._folder}.") from None
            for name in (*FINAL_FILES, str(MANIFEST)):
                (self._folder / name).unlink(missing_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def finished(self, number: int) -> Finished | None:
        """None if it must be run: it is missing, damaged or failed, or a file that it read has changed."""
        kept = self._read(number)
        if kept is None or kept.row["status"] != "ok" or kept.files_read is None:
            return None
        is_same = all(digest_of(Path(name)) == digest for name, digest in kept.files_read.items())
        return kept if is_same else None

    def keep(self, number: int, finished: Finished) -> None:
        with self._whole(self._path(number)) as file:
            file.write(json.dumps(vars(finished)))

    def write_results(self, results: dict[str, Any]) -> None:
        self._write_tables()
        with self._whole(self._folder / MANIFEST) as file:
            file.write(json.dumps(self._manifest, default=vars))
        with self._whole(self._folder / "by_symbol.csv") as file:
            write_by_symbol(results["runs"], file)
        with self._whole(self._folder / "runs.csv") as file:
            write_runs(results["runs"], results["summary"]["groups"], file)
        with self._whole(self._folder / "results.json") as file:
            json.dump(results, file, indent=2)
            file.write("\n")

    def _write_tables(self) -> None:
        """Each run is read once, and only one is held at a time."""
        with ExitStack() as stack:
            files = {name: stack.enter_context(self._whole(self._folder / f"{name}.csv")) for name in COLUMNS}
            for name, file in files.items():
                csv.writer(file).writerow(["run", *COLUMNS[name]])
            for number in range(len(self._names)):
                if (kept := self._read(number)) is None:
                    raise BacktestError(f"{self._path(number)} has gone. Run the study again.")
                for name, text in kept.tables.items():
                    rows = csv.reader(io.StringIO(text, newline=""))
                    csv.writer(files[name]).writerows([number, *row] for row in rows)

    def _path(self, number: int) -> Path:
        return run_file(self._folder, self._names[number])

    def _read(self, number: int) -> Finished | None:
        return read_run(self._path(number))

    @contextmanager
    def _whole(self, path: Path) -> Iterator[IO[str]]:
        with self._naming_failures(), whole_file(path) as file:
            yield file

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BacktestError(f"cannot write in {self._folder}: {error.strerror}.") from None
