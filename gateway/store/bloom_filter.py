"""A Bloom filter of used ClOrdIDs. It says, without asking the store, that a ClOrdID is certainly new."""

from typing import Final

BITS: Final = 1 << 25


class BloomFilter:
    """A Bloom filter with one hash, in a fixed 4 MiB. As it fills, more questions go through to the store."""

    def __init__(self) -> None:
        self._bits = bytearray(BITS // 8)
        self._owner: str | None = None
        self._client_id, self._place = "", 0

    def add(self, owner: str, client_id: str) -> None:
        place = self._place_of(owner, client_id)
        self._bits[place >> 3] |= 1 << (place & 7)

    def may_have(self, owner: str, client_id: str) -> bool:
        place = self._place_of(owner, client_id)
        return self._bits[place >> 3] & (1 << (place & 7)) != 0

    def _place_of(self, owner: str, client_id: str) -> int:
        """What is added has mostly just been asked about."""
        if client_id is not self._client_id or owner is not self._owner:
            self._owner, self._client_id = owner, client_id
            self._place = hash((owner, client_id)) & (BITS - 1)
        return self._place
