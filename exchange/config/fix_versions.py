"""The FIX versions that are served, by their BeginString."""

from typing import Final

FIX42: Final = "FIX.4.2"
FIX44: Final = "FIX.4.4"
FIXT11: Final = "FIXT.1.1"
BEGIN_STRINGS: Final = (FIX42, FIX44, FIXT11)

FIX50SP2: Final = "9"
"""The ApplVerID of the one application version that runs over FIXT.1.1."""
