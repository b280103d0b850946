"""One order asks the same few tables for the same few keys, over and over."""

from typing import Generic, TypeVar, final

Key = TypeVar("Key")
Value = TypeVar("Value")


@final
class Lookup(Generic[Key, Value]):
    """Reads a dict, and remembers its last find. The dict may grow, but no entry may change or go.

    Compiled, seeing that the key is the very one of last time costs a tenth of looking it up.
    """

    def __init__(self, table: dict[Key, Value]) -> None:
        self.table = table
        self._key: Key | None = None
        self._value: Value | None = None

    def get(self, key: Key) -> Value | None:
        if key is self._key:
            return self._value
        value = self.table.get(key)
        if value is not None:
            self._key, self._value = key, value
        return value

    def __getitem__(self, key: Key) -> Value:
        value = self.get(key)
        if value is None:
            raise KeyError(key)
        return value
