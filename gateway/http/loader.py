"""Importing FastAPI and building the routes would nearly double the start, so the exchange does not wait for it."""

import asyncio
from typing import Final

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from gateway.http.metrics import create_registry
from gateway.process.gc_tuning import long_lived_objects
from gateway.transport.admin import Admin

HEALTHY: Final = {"status": "ok"}
UNASKED_AFTER_S: Final = 0.25


class Loader:
    """Loads the application on a thread, for the first request that needs it.

    It does so unasked a moment after the start, unless that would slow a FIX client that is already there.
    """

    def __init__(self, admin: Admin) -> None:
        self._admin = admin
        self._registry = create_registry(admin)
        self._loading: asyncio.Future[ASGIApp] | None = None
        admin.turns.loop.call_later(UNASKED_AFTER_S, lambda: admin.acceptor.connections or self._load())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_loaded = self._loading is not None and self._loading.done()
        if not is_loaded and (scope["method"], scope["path"]) == ("GET", "/healthz"):
            app: ASGIApp = JSONResponse(HEALTHY)
        else:
            app = await asyncio.shield(self._load())
        await app(scope, receive, send)

    def _load(self) -> "asyncio.Future[ASGIApp]":
        if self._loading is None or (self._loading.done() and self._loading.exception()):
            self._loading = self._admin.turns.loop.run_in_executor(None, self._create)
        return self._loading

    def _create(self) -> ASGIApp:
        with long_lived_objects():
            from gateway.http.app import create_app

            return create_app(self._admin, self._registry, HEALTHY)
