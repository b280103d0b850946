"""FIX 4.2, 4.4 and 5.0 SP2, from the bytes up to what each message asks of the exchange."""
