"""The market as people read it: rows, explanations, positions and estimates of fills."""
