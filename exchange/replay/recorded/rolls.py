"""Names the contracts of a continuous symbol alike in several files, each of which knows only its own."""

from typing import final

from exchange.replay.recorded.book_names import STANDS_FOR_OTHERS
from exchange.replay.recorded.formats.records import Record


def without_id(name: str) -> str:
    """The SYMBOL of SYMBOL#ID."""
    symbol, _, instrument = name.rpartition("#")
    return symbol if symbol and instrument.isdigit() else name


def has_rolled(name: str) -> bool:
    """Whether it names one of the several contracts of a continuous symbol."""
    symbol = without_id(name)
    return symbol != name and symbol[-1].isdigit() and STANDS_FOR_OTHERS.search(symbol) is not None


@final
class Rolls:
    """As within one file, a contract keeps the first symbol that it had, and has its ID too if that symbol rolls."""

    def __init__(self) -> None:
        self.have_changed = False
        """Whether a name that has been given has since proved wrong."""
        self._names: dict[tuple[str, int], str] = {}
        self._first_symbols: dict[tuple[str, int], str] = {}
        self._first_ids: dict[str, int] = {}
        self._rolling: set[str] = set()

    def rename(self, records: list[Record]) -> None:
        for record in records:
            key = record.symbol, record.instrument
            if (name := self._names.get(key)) is None:
                name = self._names[key] = self._name(record.symbol, record.instrument)
            record.symbol = name

    def _name(self, in_file: str, instrument: int) -> str:
        symbol = without_id(in_file)
        if not STANDS_FOR_OTHERS.search(symbol):
            return in_file
        is_another = symbol != in_file or self._first_ids.get(symbol, instrument) != instrument
        if is_another and symbol not in self._rolling:
            self._rolling.add(symbol)
            if symbol in self._first_ids:
                self.have_changed = True
                self._names.clear()
        self._first_ids.setdefault(symbol, instrument)
        first = self._first_symbols.setdefault((symbol.rpartition(".")[0], instrument), symbol)
        return f"{first}#{instrument}" if first in self._rolling else first
