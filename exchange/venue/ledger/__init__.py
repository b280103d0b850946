"""What the market has done: the latest state of every order, the IDs that have been used, and the matches."""
