"""From the files that a user names to the flow that they hold: orders of the user's own, or market data."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from glob import glob, has_magic
from pathlib import Path

from exchange.config import Venue
from exchange.errors import UserError
from exchange.replay.files import FlowFile, LogFormat
from exchange.replay.readers.archives import is_paperwork, is_symbology
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.file_order import in_order_of_time
from exchange.replay.recorded.formats.dbn import is_dbn
from exchange.replay.recorded.formats.recognition import format_of
from exchange.replay.recorded.recording import Recording

Flow = FlowFile | Recording
Bar = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]
"""Takes a label and a total, and gives what is to be told the amount done."""


def no_bar(label: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda done: None)


def flow_in(
    files: list[InputFile],
    logs: Sequence[LogFormat],
    venue: Venue,
    choice: Choice,
    skip_invalid: bool,
    bar: Bar,
) -> tuple[Flow | None, Venue]:
    """Also gives the venue as the flow needs it."""
    if files and (files[1:] or format_of(files[0]) is not None):
        recording = _prescanned(files, venue, choice, skip_invalid, bar)
        return recording, recording.venue_for(venue)
    if choice != Choice():
        neither = f" {files[0].path} is neither." if files else ""
        raise UserError(
            f"--symbol, --from and --until choose from market data: a Databento or LOBSTER file.{neither}"
        )
    return FlowFile(files[0], logs, skip_invalid) if files else None, venue


def open_recording(
    paths: Sequence[Path], venue: Venue | None, choice: Choice, skip_invalid: bool, bar: Bar = no_bar
) -> Recording:
    return _prescanned(input_files(paths), venue, choice, skip_invalid, bar)


def _prescanned(
    files: list[InputFile], venue: Venue | None, choice: Choice, skip_invalid: bool, bar: Bar
) -> Recording:
    with bar("Checking", sum([file.size() for file in files])) as advance:
        return Recording(files, venue, choice, skip_invalid, advance)


def input_files(paths: Sequence[Path], by_name: bool = False) -> list[InputFile]:
    """A pattern stands for the files that match it, and a folder or a zip for those in it.

    They are in order of time or of their names. Of a download's paperwork, only symbology that may be needed is kept.
    """
    found: list[InputFile] = []
    for path in paths:
        matches = sorted(glob(str(path))) if has_magic(str(path)) and not path.exists() else []  # noqa: PTH207
        files = [file for each in matches or [str(path)] for file in InputFile(Path(each)).members()]
        found += files if by_name else in_order_of_time(files)
    data = [file for file in found if not is_paperwork(file.path.name)]
    if not data or len(data) == len(found):
        return found
    needs_symbols = not all(file.is_blank() or is_dbn(file.start(8)) for file in data)
    return data + [file for file in found if needs_symbols and is_symbology(file.path.name)]
