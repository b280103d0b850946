"""FIX itself: framing, dictionaries, validation and the session layer. It knows no market, store or socket."""
