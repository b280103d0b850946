"""The whole gateway in this process, with a real store and no sockets."""

import asyncio
import json
from contextlib import ExitStack
from functools import cache

import httpx
from prometheus_client import CollectorRegistry

from gateway.acceptor import Acceptor
from gateway.activity import Activity
from gateway.config import venue_from
from gateway.config.yaml_file import parse_yaml
from gateway.control import Control
from gateway.core import Core
from gateway.fix.times import Clock
from gateway.http.app import create_app
from gateway.hub import Hub
from gateway.store.recovery import opened


@cache
def _app():
    """Building the routes is slow, so every gateway has the same ones."""
    return create_app(None, CollectorRegistry(), {})


def venue_of(settings):
    return venue_from(parse_yaml(json.dumps(settings), "venue"), "venue")


class SimulatedGateway:
    def __init__(self, folder, venue):
        self._resources, clock = ExitStack(), Clock()
        clock.read()
        store, market, sessions = self._resources.enter_context(opened(folder, venue, False))
        self.hub = Hub(Core(venue, store, market, sessions, clock, Activity(clock)))
        self.acceptor = Acceptor(self.hub)
        _app().state.control = Control(self.hub, self.acceptor, 0)
        self._http = httpx.AsyncClient(transport=httpx.ASGITransport(_app()), base_url="http://localhost")

    async def start(self):
        await self.hub.advance_to(self.hub.core.now_ns())
        return self

    async def call(self, method, path, body=None):
        return await self._http.request(method, f"/api{path}", json=body)

    async def settle(self, clients):
        """Until nobody has any more to say."""
        quiet = 0
        while quiet < 3:
            await asyncio.sleep(0)
            quiet = 0 if sum(client.read() for client in clients) else quiet + 1

    def stop(self):
        self.acceptor.cut_everyone("stopping")
        self.hub.core.snapshot()
        self.hub.core.store.wait()
        self.kill()

    def kill(self):
        """Whatever was not committed is lost, as when a process is killed."""
        self.hub.fail(SystemExit())
        self._resources.close()
