"""Running a market in virtual time, with no network and no store."""
