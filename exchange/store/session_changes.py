"""What a session hands to the store at each commit."""

from exchange.store.sessions import SessionState


class SessionChanges:
    """Every protocol's session is one of these."""

    def __init__(self, state: SessionState) -> None:
        self.number = state.number
        self.comp_id = state.comp_id
        self.copied: tuple[str, ...] = ()
        """The participants whose trades it may ask for besides its own."""
        self.is_changed = False
        self.was_reset = False
        """Then whatever it sent before is void."""
        self.unsaved: list[bytes] = []
        """The messages that it may be asked to send again."""
        self.unsaved_seqs: list[int] = []

    def state(self) -> SessionState:
        raise NotImplementedError

    def mark_saved(self) -> None:
        self.unsaved, self.unsaved_seqs, self.was_reset, self.is_changed = [], [], False, False
