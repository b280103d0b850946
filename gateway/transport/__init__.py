"""What every protocol shares: sockets, turns, sessions, lockstep and faults. Nothing here reads a message."""
