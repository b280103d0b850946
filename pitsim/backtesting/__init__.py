"""These modules run a user's algorithm: in market time, as an outside program in lockstep, or live."""
