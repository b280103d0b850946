"""The files that come beside market data and describe its instruments: definitions and symbology."""

from typing import Final

from exchange.errors import UserError
from exchange.replay.readers.archives import is_symbology
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.definitions import Definition
from exchange.replay.recorded.formats.definition_files import definitions_in, is_definitions
from exchange.replay.recorded.formats.symbology import Symbology

MAX_DEFINITIONS: Final = 500_000


def is_companion(file: InputFile) -> bool:
    return is_symbology(file.path.name) or is_definitions(file)


class Companions:
    def __init__(self, files: list[InputFile]) -> None:
        """With nothing else among the files, they are all left in `data`, to be refused for what they are."""
        beside = [file for file in files if is_companion(file)] if files[1:] else []
        rest = [file for file in files if file not in beside] or files
        self.data = [file for file in rest if not file.is_blank()] or rest
        maps = [file for file in beside if is_symbology(file.path.name)]
        self.symbology = Symbology(maps) if maps else None
        self.by_id: dict[str, Definition] = {}
        self.by_symbol: dict[str, Definition] = {}
        """These hold the latest definition of each future and of each strategy of futures."""
        for file in beside:
            for each in () if file in maps else definitions_in(file):
                if each.kind in ("future", "strategy"):
                    for known, key in ((self.by_id, each.security_id), (self.by_symbol, each.symbol)):
                        if not each.is_older_than(known.get(key)):
                            known[key] = each
                    if len(self.by_id) + len(self.by_symbol) > 2 * MAX_DEFINITIONS:
                        raise UserError(f"{file.path} defines more than {MAX_DEFINITIONS:,} instruments.")
