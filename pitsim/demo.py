"""The exchanges' published examples, played over FIX against a real exchange process."""

import asyncio
from dataclasses import dataclass
from typing import Any

from pitsim.client.client import Client
from pitsim.testing.process import start_exchange

Ticket = tuple[str, str, int, str]
"""Month or spread, side, lots and price."""


@dataclass(frozen=True)
class Example:
    source: str
    matching: dict[str, object]
    resting: list[Ticket]
    incoming: Ticket
    published: list[int]


def _level(side: str, price: str, sizes: list[int], symbol: str = "JUN") -> list[Ticket]:
    return [(symbol, side, size, price) for size in sizes]


_RANK: dict[str, object] = {"algorithm": "time_pro_rata", "time_weight": "rank"}
_EIGHT_BIDS = _level("buy", "98.000", [50, 100, 100, 200, 200, 200, 1000, 1500])
EXAMPLES = [
    Example(
        "Euronext Trading Procedures, Annexe Three: pro rata",
        {"algorithm": "pro_rata"},
        _level("sell", "100.000", [50, 150, 40, 40]),
        ("JUN", "buy", 250, "100.000"),
        [45, 134, 36, 35],
    ),
    Example(
        "LIFFE Notice 2908 (2007), section 2: time pro rata by rank",
        _RANK,
        _level("buy", "95.000", [100, 100, 200]),
        ("JUN", "sell", 140, "95.000"),
        [60, 40, 40],
    ),
    Example(
        "NYSE Liffe Notice 3714 (2013): time pro rata, k=2 (Euribor)",
        {"algorithm": "time_pro_rata", "time_weight": 2},
        _EIGHT_BIDS,
        ("JUN", "sell", 250, "98.000"),
        [7, 14, 14, 27, 24, 23, 90, 51],
    ),
    Example(
        "NYSE Liffe Notice 3714 (2013): time pro rata, k=4 (Short Sterling and Euroswiss)",
        {"algorithm": "time_pro_rata", "time_weight": 4},
        _EIGHT_BIDS,
        ("JUN", "sell", 250, "98.000"),
        [14, 28, 24, 43, 35, 28, 68, 10],
    ),
    Example(
        "LIFFE Notice 2908 (2007), section 5: eleven orders, with implied bids in June",
        _RANK,
        _level("buy", "95.500", [50, 100], symbol="MAR")
        + _level("sell", "0.100", [10, 20, 20], symbol="MAR-JUN")
        + _level("buy", "0.150", [20, 30], symbol="JUN-SEP")
        + _level("buy", "95.250", [50, 50], symbol="SEP")
        + _level("buy", "95.400", [50, 50]),
        ("JUN", "sell", 100, "95.400"),
        [13, 12, 8, 12, 5, 15, 10, 17, 8, 34, 16],
    ),
]


def play_examples() -> list[list[int]]:
    """The lots that each example's resting orders received. Each example has a strip of its own."""
    months = {"MAR": 95.5, "JUN": 95.4, "SEP": 95.25}
    strips: list[dict[str, Any]] = [
        {
            "product": f"E{n}",
            "tick_size": 0.005,
            "matching": example.matching,
            "months": months,
            "spreads": "adjacent",
        }
        for n, example in enumerate(EXAMPLES)
    ]
    with start_exchange({"strips": strips}, []) as exchange:
        return asyncio.run(_play(exchange.port))


async def _play(port: int) -> list[list[int]]:
    received = []
    async with Client("MAKER", port=port) as maker, Client("TAKER", port=port) as taker:
        for n, example in enumerate(EXAMPLES):
            orders = []
            for client, tickets in ((maker, example.resting), (taker, [example.incoming])):
                for symbol, side, lots, price in tickets:
                    orders.append(
                        await (client.buy if side == "buy" else client.sell)(f"E{n}-{symbol}", lots, price)
                    )
            await maker.sync()
            received.append([order.filled for order in orders[:-1]])
    return received
