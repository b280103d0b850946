"""Settings of the whole process: its log and its garbage collector."""
