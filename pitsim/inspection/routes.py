"""The inspector's HTTP port: its page, and routes that only read."""

import asyncio
import signal
import socket
from collections.abc import Callable
from contextlib import closing
from typing import Annotated

from fastapi import FastAPI, HTTPException, Query, Request
from fastapi.responses import JSONResponse

from exchange.errors import UserError
from exchange.text import printable
from gateway.http.app import Problem, console_app
from gateway.http.guard import Access, Guard
from gateway.http.serving import serving_http
from gateway.http.trades import Explanation, TradeId
from pitsim.inspection.kept_study import KeptStudy, NotInRunError
from pitsim.inspection.played_run import By, PlayedRun
from pitsim.inspection.rows import FillRow, Moment, RunOverview, StudyListing
from pitsim.inspection.shelf import Shelf


def inspector_app(listing: StudyListing, shelf: Shelf) -> FastAPI:
    app = console_app("inspect.html")

    @app.get("/api/inspect")
    async def list_runs() -> StudyListing:
        return listing

    @app.get("/api/inspect/{run}")
    async def get_run(run: int) -> RunOverview:
        """The first question about a run waits for it to be played."""
        return await shelf.ask(run, lambda played: played.overview)

    @app.get("/api/inspect/{run}/fills")
    async def list_fills(
        run: int, offset: Annotated[int, Query(ge=0)] = 0, limit: Annotated[int, Query(ge=1, le=1000)] = 100
    ) -> list[FillRow]:
        return await shelf.ask(run, lambda played: played.fills[offset : offset + limit])

    @app.get("/api/inspect/{run}/moment")
    async def get_moment(
        run: int,
        symbol: str | None = None,
        event: int | None = None,
        time: str | None = None,
        fill: int | None = None,
        step: Annotated[int, Query(ge=-1, le=1)] = 0,
        by: By = "event",
    ) -> Moment:
        """It is the state just after an event. For a `fill`, it is that of its book just before it."""
        if sum(each is not None for each in (event, time, fill)) > 1:
            raise HTTPException(422, "Give only one of event, time and fill.")

        def moment(played: PlayedRun) -> Moment:
            found, shown = event or 0, symbol
            if fill is not None:
                row = played.fills_of(fill)[0]
                found, shown = row["event"] - 1, row["symbol"]
            elif time is not None:
                found = _event_at(played, time)
            contract = played.contract(shown)
            return played.moment(
                played.stepped(found, step, by, contract.symbol) if step else found, contract
            )

        return await shelf.ask(run, moment)

    @app.get("/api/inspect/{run}/trades/{trade_id}/explanation")
    async def explain_trade(run: int, trade_id: TradeId) -> Explanation:
        return await shelf.ask(run, lambda played: played.explanation(trade_id))

    @app.exception_handler(UserError)
    async def refuse(_: Request, error: UserError) -> JSONResponse:
        text, status = printable(str(error)), 404 if isinstance(error, NotInRunError) else 409
        return JSONResponse(Problem(detail=text), status)

    return app


async def serve_inspector(
    study: KeptStudy,
    first_run: int | None,
    listener: socket.socket,
    access: Access,
    on_ready: Callable[[], None],
) -> None:
    """Serve until a signal says to stop. The run that will be asked for first is played meanwhile."""
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopping.set))
    with closing(Shelf(study)) as shelf:
        async with serving_http(Guard(inspector_app(study.listing(first_run), shelf), access), listener):
            on_ready()
            if first_run is not None or study.size == 1:
                shelf.open(first_run or 0)
            await stopping.wait()
            shelf.close()  # A request that is waiting for a play then gets its answer at once.


def _event_at(played: PlayedRun, text: str) -> int:
    try:
        return played.event_at(text.strip())
    except (IndexError, OverflowError, ValueError):
        raise HTTPException(
            422, f"'{text[:80]}' is not a time such as 14:30:05.250 or 2026-03-02T14:30:05Z."
        ) from None
