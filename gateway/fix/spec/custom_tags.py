"""Tags outside the standard that pitsim knows."""

from typing import Final

CME_SELF_MATCH_ID: Final = 7928
CME_SELF_MATCH_INSTRUCTION: Final = 8000

# These are sent only to a session that has asked for details.
AGGRESSOR_SIDE: Final = 2446
QUEUE_TIME: Final = 20001
PRIORITY_LOTS: Final = 20002
IMPLIED_ROUTES: Final = 20003
