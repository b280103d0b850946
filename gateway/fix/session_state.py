"""What outlasts a restart of a session. Stored by position, so a new field goes last and has a default."""

from msgspec import Struct


class SessionState(Struct, array_like=True):
    number: int
    comp_id: str
    begin_string: str
    next_in: int = 1
    next_out: int = 1
    resets: int = 0
    started_s: int = 0
    """The real time at which the numbers last started from 1, or 0 if that is not known."""
    first_missed: int = 0
    last_missed: int = 0
    """The messages that were stored while nobody was logged on, and have not been asked for. 0 if none."""
