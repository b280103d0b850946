"""What a user's tests use: an exchange in a process of its own, and a handle on it."""
