"""A FIX engine's log, read as order flow."""
