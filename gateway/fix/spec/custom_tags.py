"""Tags outside the standard that pitsim knows."""

from typing import Final

CME_SELF_MATCH_ID: Final = 7928
CME_SELF_MATCH_INSTRUCTION: Final = 8000
