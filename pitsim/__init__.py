"""pitsim: a futures exchange on your own machine. What is named here is the whole Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pitsim.client.books import Book, Level, Trade
    from pitsim.client.client import Client
    from pitsim.client.errors import ClientError, Disconnected, LogonRefused, Rejected
    from pitsim.client.instruments import Instrument
    from pitsim.client.levels import Queue
    from pitsim.client.orders import Fill, Order, Side, Status
    from pitsim.client.profit import Profit
    from pitsim.study.study import backtest
    from pitsim.testing.pit import Pit

__all__ = [
    "Book",
    "Client",
    "ClientError",
    "Disconnected",
    "Fill",
    "Instrument",
    "Level",
    "LogonRefused",
    "Order",
    "Pit",
    "Profit",
    "Queue",
    "Rejected",
    "Side",
    "Status",
    "Trade",
    "backtest",
]
_MODULES = ("client.errors", "client.orders", "client.books", "client.client", "testing.pit", "study.study")


def __getattr__(name: str) -> object:
    """Imported on first use, so that the command line does not wait for asyncio."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"pitsim.{module}"), name, None):
            return found
    raise AttributeError(f"module 'pitsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
