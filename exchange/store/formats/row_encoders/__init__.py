"""Turns orders, matches and commands into the MessagePack of their rows.

`plain.py` is the plain encoder. `direct.py` writes the same rows, and stands in for it in the compiled wheel.
Only this module knows of it.
"""

from typing import Final

from exchange.compiling import IS_COMPILED
from exchange.store.formats.row_encoders.direct import DirectEncoder
from exchange.store.formats.row_encoders.plain import RowEncoder

ROWS: Final[RowEncoder] = DirectEncoder() if IS_COMPILED else RowEncoder()
