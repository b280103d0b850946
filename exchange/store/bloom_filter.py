"""A Bloom filter of used ClOrdIDs. It says, without asking the store, that a ClOrdID is certainly new."""

from typing import Final

from mypy_extensions import i64

BITS: Final = 1 << 25


class BloomFilter:
    """A Bloom filter with one hash, in a fixed 4 MiB. As it fills, more questions go through to the store."""

    def __init__(self) -> None:
        self._bits = bytearray(BITS // 8)
        self._owner: str | None = None
        self._cl_ord_id = self._stem = ""
        self._stem_place: i64 = 0
        self._place: i64 = 0

    def add(self, owner: str, cl_ord_id: str) -> None:
        place = self._place_of(owner, cl_ord_id)
        self._bits[place >> 3] = i64(self._bits[place >> 3]) | 1 << (place & 7)

    def may_have(self, owner: str, cl_ord_id: str) -> bool:
        place = self._place_of(owner, cl_ord_id)
        return i64(self._bits[place >> 3]) & (1 << (place & 7)) != 0

    def _place_of(self, owner: str, cl_ord_id: str) -> i64:
        """Most engines count their ClOrdIDs. Those that differ only in their last two characters therefore
        get bits that lie together, where the processor's cache has them.
        """
        if cl_ord_id is self._cl_ord_id and owner is self._owner:
            return self._place  # What is added has mostly just been asked about.
        length = max(i64(len(cl_ord_id)) - 2, 0)
        if owner is not self._owner or length != len(self._stem) or not cl_ord_id.startswith(self._stem):
            self._stem = cl_ord_id[:length]
            self._stem_place = (i64(hash(owner)) ^ i64(hash(self._stem))) & (BITS - 1)
        ending: i64 = 0
        for at in range(length, i64(len(cl_ord_id))):
            ending = 128 * ending + ord(cl_ord_id[at])
        self._owner, self._cl_ord_id = owner, cl_ord_id
        self._place = (self._stem_place + ending) & (BITS - 1)
        return self._place
