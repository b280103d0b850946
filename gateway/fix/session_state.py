"""What outlasts a restart of a session. Stored by position, so a new field goes last and has a default."""

from msgspec import Struct


class SessionState(Struct, array_like=True):
    number: int
    comp_id: str
    begin_string: str
    next_in: int = 1
    next_out: int = 1
    resets: int = 0
