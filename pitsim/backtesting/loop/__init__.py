"""An asyncio event loop that runs in market time."""
