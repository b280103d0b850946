"""The protocols whose logs can be played as order flow. This is apart from `protocols.py` to keep its import short."""

from typing import Final

from gateway.fix.logs.fix_log import FIX_LOG

LOG_FORMATS: Final = (FIX_LOG,)
