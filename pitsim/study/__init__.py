"""Many backtests together: planning the runs, having them done, and what they show."""
