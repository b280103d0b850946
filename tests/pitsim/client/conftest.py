import asyncio
from contextlib import AsyncExitStack

import pytest

from pitsim import Client
from pitsim.client.wire import ClientFramer
from tests.support.fix import encode, now, with_header

SESSION_ANSWERS = {"A": ["35=A|98=0|108=30"], "1": ["35=0|112={112}"], "5": ["35=5"]}


class ScriptedVenue:
    """Answers each type of message as `answers` says. `{11}` stands for that field of the question."""

    def __init__(self, version, answers):
        self.version, self.answers, self.heard, self.seq = version, SESSION_ANSWERS | answers, [], 0

    async def serve(self, stream, writer):
        self.writer, framer = writer, ClientFramer()
        while data := await stream.read(1 << 16):
            framer.feed(data)
            while message := framer.take():
                self.heard.append(message)
                for text in self.answers.get(message[35], []):
                    self.send(text, message)
        writer.close()

    def send(self, text, question):
        self.seq += 1
        for tag in (11, 34, 41, 112, 262, 320):
            text = text.replace(f"{{{tag}}}", question.get(tag, ""))
        header = {"_49": "OTHER", "_56": "A", "_34": self.seq, "_52": now()}
        self.writer.write(encode(self.version, with_header(text, **header)))

    async def say(self, *texts):
        """Returns when the client has read them."""
        for text in texts:
            self.send(text, next((each for each in self.heard if 262 in each), {}))
        await self.client.sync()


@pytest.fixture
async def scripted():
    async with AsyncExitStack() as stack:

        async def connect(version="FIX.4.4", answers=None):
            venue = ScriptedVenue(version, answers or {})
            server = await stack.enter_async_context(await asyncio.start_server(venue.serve, "127.0.0.1", 0))
            client = Client("A", port=server.sockets[0].getsockname()[1], target="OTHER", version=version)
            venue.client = await stack.enter_async_context(client)
            return venue, client

        yield connect


@pytest.fixture
async def a(server, version):
    async with Client("A", port=server.port, version=version) as client:
        yield client


@pytest.fixture
async def b(server):
    async with Client("B", port=server.port) as client:
        yield client
