"""The exchange in market time: the real sessions, rules and engine, with no real clock and no store."""
