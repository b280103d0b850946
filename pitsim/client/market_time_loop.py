"""What a client asks of a backtest's event loop."""

import asyncio


class MarketTimeLoop(asyncio.BaseEventLoop):
    """An event loop whose time is the market's. A client that finds itself on one takes its word."""

    def market_time_ns(self) -> int:
        raise NotImplementedError

    def sending_time_ns(self) -> int:
        raise NotImplementedError

    def next_timer_ns(self) -> int | None:
        raise NotImplementedError

    def new_id_prefix(self) -> str:
        raise NotImplementedError
