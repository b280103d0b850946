"""Builds the feed's own book from the records, and works out from it what each event was."""
