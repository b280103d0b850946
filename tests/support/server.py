"""A real `pitsim serve` process, and the venue that most tests use."""

import json
import subprocess
import sys

from pitsim import Pit
from pitsim.testing.process import ExchangeProcess
from tests.support.fix import Peer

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


def run(*arguments, **options):
    command = [sys.executable, "-m", "pitsim", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **options)


class Server(ExchangeProcess):
    def __init__(self, venue, flags=()):
        super().__init__(venue, [str(flag) for flag in flags])
        self.peers = []
        self.api = Pit(self)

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
