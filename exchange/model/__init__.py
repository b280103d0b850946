"""The values that cross the engine's border: commands in, events out, and what they are made of."""
