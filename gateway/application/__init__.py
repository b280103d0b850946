"""What FIX application messages ask of the market and what is said in return, and the wiring between the two."""
