"""The session layer. It is given messages and a clock, and does no I/O."""
