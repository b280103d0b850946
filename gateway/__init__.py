"""The ways into the exchange: FIX and HTTP, and the transport under them."""
