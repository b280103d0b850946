"""The symbols that a DBN file gives its instrument IDs."""

from datetime import date
from typing import Any, Final, final

_EPOCH: Final = date(1970, 1, 1).toordinal()


@final
class DbnSymbols:
    def __init__(self, metadata: Any) -> None:
        """Raises ValueError if a mapping has no instrument ID."""
        self.announced: dict[int, str] = {}
        """By the mapping messages of a live stream."""
        self._spans: dict[int, list[tuple[int, int, str]]] = {}
        self._ids: dict[str, set[int]] = {}
        is_by_id = str(metadata.stype_in) == "instrument_id"
        if is_by_id and str(metadata.stype_out) == "instrument_id":
            return
        for asked, intervals in sorted(metadata.mappings.items()):
            for interval in intervals:
                if found := interval["symbol"]:
                    instrument, symbol = (int(asked), found) if is_by_id else (int(found), asked)
                    first = interval["start_date"].toordinal() - _EPOCH
                    last = interval["end_date"].toordinal() - _EPOCH - 1
                    self._spans.setdefault(instrument, []).append((first, last, symbol))
                    self._ids.setdefault(symbol, set()).add(instrument)

    def symbol_of(self, instrument: int, day: int) -> str:
        """On a day that the mappings leave out, that of the nearest day."""
        if instrument in self.announced:
            return self.announced[instrument]
        spans = self._spans.get(instrument, [])
        by_distance = [(max(first - day, day - last, 0), symbol) for first, last, symbol in spans]
        return min(by_distance)[1] if spans else ""

    def has_several_ids(self, symbol: str) -> bool:
        return len(self._ids.get(symbol, ())) > 1
