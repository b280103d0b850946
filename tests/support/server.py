"""A real `pitsim serve` process, and the venue that most tests use."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryFile

from pitsim import Pit
from pitsim.testing.process import ExchangeProcess
from tests.support.fix import Peer
from tests.support.forking import ForkedProcess, can_fork

TIMEOUT_S = 120
PRO_RATA = {"algorithm": "pro_rata", "priority": {"collar": 50, "cap": 100}}
VENUE = {
    "contracts": [
        {"symbol": "X", "tick_size": 0.25, "reference_price": 100, "matching": "fifo"},
        {"symbol": "P", "tick_size": 0.005, "reference_price": 100, "matching": PRO_RATA},
        {"symbol": "NEAR", "tick_size": 1, "reference_price": 100, "matching": PRO_RATA},
        {"symbol": "FAR", "tick_size": 1, "reference_price": 100, "matching": "time_pro_rata"},
    ],
    "spreads": [{"symbol": "S", "legs": ["NEAR", "FAR"]}],
}


def write_venue(folder, **changes):
    path = folder / "venue.yaml"
    path.write_text(json.dumps(VENUE | changes))
    return str(path)


def run(*arguments, env=os.environ, cwd=None, input=None):  # noqa: A002
    """Runs a pitsim command to its end, in a process of its own."""
    arguments = list(map(str, arguments))
    if input is not None or not can_fork(env):
        command = [sys.executable, "-P", "-m", "pitsim", *arguments]
        return subprocess.run(
            command,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_S,
            check=False,
            env=env,
            cwd=cwd,
            input=input,
        )
    with TemporaryFile() as stdin, TemporaryFile("w+") as stdout, TemporaryFile("w+") as stderr:
        process = ForkedProcess(arguments, (stdin, stdout, stderr), env, cwd)
        try:
            status = process.wait(TIMEOUT_S)
        finally:
            process.kill()
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(arguments, status, stdout.read(), stderr.read())


def _pipe():
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")


class Server(ExchangeProcess):
    def __init__(self, venue, flags=()):
        super().__init__(venue, [str(flag) for flag in flags])
        self.peers = []
        self.api = Pit(self)

    def _launch(self, arguments, environment):
        if not can_fork(environment):
            return super()._launch(arguments, environment)
        (stdin, to_stdin), (from_stderr, stderr) = _pipe(), _pipe()
        with stdin, Path(os.devnull).open("wb") as stdout, stderr:
            process = ForkedProcess(arguments, (stdin, stdout, stderr), environment)
        process.stdin, process.stderr = to_stdin, from_stderr
        return process

    def connect(self, sender="A", version="FIX.4.4", **options):
        self.peers.append(Peer(self.port, sender, version, **options))
        return self.peers[-1]

    def logon(self, sender="A", version="FIX.4.4"):
        peer = self.connect(sender, version)
        reply = peer.logon()
        assert reply[35] == "A", reply
        return peer

    def drop_peers(self):
        while self.peers:
            self.peers.pop().socket.close()

    def kill(self):
        self.process.kill()
        self.stop()

    def stop(self):
        for peer in getattr(self, "peers", ()):
            peer.socket.close()
        return super().stop()

    def whole_log(self):
        self.stop()
        return "\n".join(self.log)
