"""Sockets, TLS, turns and timers: the only place that knows asyncio's transports."""
