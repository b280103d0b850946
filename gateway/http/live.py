"""The console's feed: the state of one view, pushed as server-sent events.

Each frame is built from the market as it then is, and only when the one before has been taken. So
updates are conflated, nothing queues, and a stalled tab costs nothing at all.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from itertools import islice
from typing import Final, Literal

from fastapi import APIRouter
from fastapi.responses import StreamingResponse
from msgspec import json

from exchange.text import readable
from gateway.http.books import book_row, contract_rows
from gateway.http.common import Text, TheAdmin
from gateway.http.operation import status
from gateway.http.orders import live_order_rows
from gateway.http.sessions import message_rows, note_rows, participant_rows, session_rows
from gateway.http.trades import latest_trades, row_of
from gateway.transport.admin import Admin
from gateway.transport.system import TradingSystem

FRAME_INTERVAL_S: Final = 0.2
REST_PER_WORK: Final = 50
"""A feed rests this many times as long as its last frame took, shared among all: together they use about 2% of the time."""

MAX_REST_S: Final = 5.0
TRADES_PER_FRAME: Final = 300

router = APIRouter()


class _Frames:
    open_now = 0

    def __init__(self, admin: Admin, view: str, symbol: str | None, participant: str | None) -> None:
        self._admin = admin
        self._view = view
        self._symbol = symbol
        self._participant = participant
        self._last: dict[str, object] = {}
        self._system: TradingSystem | None = None
        self._trades_until_ns = 0
        self._busts = 0

    async def run(self) -> AsyncIterator[bytes]:
        yield b"retry: 1000\n\n"
        _Frames.open_now += 1
        try:
            while not self._admin.turns.stopping.is_set():
                began_s = time.perf_counter()
                frame = json.encode(self._changes())
                rest_s = (time.perf_counter() - began_s) * REST_PER_WORK * _Frames.open_now
                yield b"data: %b\n\n" % frame
                with suppress(TimeoutError):
                    await asyncio.wait_for(
                        self._admin.turns.stopping.wait(), min(max(rest_s, FRAME_INTERVAL_S), MAX_REST_S)
                    )
        finally:
            _Frames.open_now -= 1

    def _changes(self) -> dict[str, object]:
        """Only the parts that differ from the last frame's."""
        parts: dict[str, object] = {"status": status(self._admin)}
        system = self._admin.turns.system
        parts |= self._market(system) if self._view == "market" else self._sessions(system)
        changed = {name: part for name, part in parts.items() if self._last.get(name) != part}
        self._last = parts
        return changed

    def _market(self, system: TradingSystem) -> dict[str, object]:
        contract = system.market.contracts.get(self._symbol or "") or next(
            iter(system.market.contracts.values())
        )
        afresh = system is not self._system or system.market.ledger.busts != self._busts
        self._system, self._busts = system, system.market.ledger.busts
        trades = list(
            islice(
                latest_trades(system, contract.symbol, after_ns=0 if afresh else self._trades_until_ns),
                TRADES_PER_FRAME,
            )
        )
        self._trades_until_ns = system.market.group(contract.symbol).clock.now_ns
        if afresh:
            self._last.pop("tape", None)
        return {
            "contracts": contract_rows(system.market),
            "book": book_row(system.market, system.now_ns(), contract, depth=15, queue=60),
            "tape": {
                "afresh": afresh,
                "trades": [row_of(system.market, match, trade) for match, trade in trades],
            },
            "names": sorted(map(readable, {*system.market.ledger.open_orders(), *system.table.sessions})),
            "own": live_order_rows(system, self._participant, contract.symbol, 100)
            if self._participant
            else [],
        }

    def _sessions(self, system: TradingSystem) -> dict[str, object]:
        return {
            "sessions": session_rows(system),
            "participants": participant_rows(system),
            "messages": message_rows(system, self._participant, 300),
            "notes": note_rows(system)[:200],
            "orders": live_order_rows(system, self._participant, None, 100) if self._participant else [],
        }


@router.get("/live", include_in_schema=False)
async def live(
    admin: TheAdmin,
    view: Literal["market", "sessions"],
    symbol: str | None = None,
    participant: Text | None = None,
) -> StreamingResponse:
    return StreamingResponse(_Frames(admin, view, symbol, participant).run(), media_type="text/event-stream")
