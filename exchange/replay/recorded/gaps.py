"""Tells a pause in a market from a gap in its data, such as the night between two files of regular hours.

Times alone cannot, since a thin market may be still for hours. The orders can: after a pause the feed goes on
to cancel and modify those that were in the book, and after a gap those that were added out of sight.
"""

from typing import Final, NamedTuple, final

from exchange.replay.recorded.formats.records import Record

SHORT_PAUSE_NS: Final = 10 * 10**9
"""Files that are closer than this continue one another."""
LONG_PAUSE_NS: Final = 3600 * 10**9
"""Within a file, nothing shorter is looked into."""
MAX_WITNESSES: Final = 100
FEWEST_STRANGERS: Final = 10


class Gap(NamedTuple):
    """Nothing is known of an instrument between these times."""

    from_ns: int
    until_ns: int
    loses_book: bool
    """False if a snapshot or a new day of LOBSTER's puts the book right."""


@final
class Pause:
    """One that may be a gap, with what the records after it say of the orders from before it."""

    def __init__(
        self, from_ns: int, until_ns: int, is_between_files: bool, is_unusual: bool, is_whole: bool
    ) -> None:
        """`is_whole` says whether the book lacked no order when it began."""
        self.from_ns = from_ns
        self.until_ns = until_ns
        self.known = 0
        self.strangers: list[Record] = []
        """Those that change an order which the book lacks, or add one that it has."""
        self._is_overnight = is_between_files and until_ns - from_ns >= LONG_PAUSE_NS
        self._is_unusual = is_unusual
        self._is_whole = is_whole

    def has_heard_enough(self) -> bool:
        return self.known + len(self.strangers) >= MAX_WITNESSES

    def is_gap(self) -> bool:
        """A book that began without a snapshot meets strangers at any time, so they prove less."""
        strangers = len(self.strangers)
        if self._is_overnight and strangers >= self.known and (strangers > 0 or not self._is_whole):
            return True
        if strangers < FEWEST_STRANGERS:
            return False
        return 4 * strangers > self.known if self._is_whole else self._is_unusual and strangers > self.known
