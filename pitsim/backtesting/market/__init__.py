"""A backtest's exchange has the real sessions, rules and engine, with no real clock and no store."""
