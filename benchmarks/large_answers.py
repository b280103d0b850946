"""How long large answers take, and how long another client waits meanwhile.

usage: large_answers.py [TRADES]
"""

import json
import socket
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from exchange.config import venue_from
from exchange.config.yaml_file import parse_yaml
from exchange.model.commands import PlaceOrder
from exchange.model.orders import BUY, SELL
from exchange.store.recovery import opened
from gateway.fix.wire.codec import frame
from pitsim.testing.process import ExchangeProcess

SYMBOLS = [f"C{n}" for n in range(10_000)]
VENUE = json.dumps({"contracts": [{"symbol": each, "tick_size": 1, "matching": "fifo"} for each in SYMBOLS]})
ALL_TRADES = "35=AD|568=t|569=0"
POSITIONS = "35=AN|710=p|724=0|1=MANY|581=1|715=20270104|60=20270104-09:00:00"


class Client:
    def __init__(self, port, name):
        self.socket, self.name, self.seq = socket.create_connection(("127.0.0.1", port)), name, 0
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.ask("35=A|98=0|108=0|141=Y")

    def ask(self, text):
        """The bytes of its answer."""
        self.socket.sendall(self.wire(text) + self.wire("35=1|112=END"))
        size, tail = 0, b""
        while b"\x01112=END" not in tail:
            data = self.socket.recv(1 << 20)
            assert data, "the exchange closed the connection"
            size, tail = size + len(data), (tail + data[-64:])[-64:]
        return size

    def wire(self, text):
        self.seq += 1
        kind, body = text.split("|", 1)
        header = (
            f"49={self.name}|56=PITSIM|34={self.seq}|52={time.strftime('%Y%m%d-%H:%M:%S', time.gmtime())}"
        )
        return frame("FIX.4.4", f"{kind}|{header}|{body}|".replace("|", "\x01"))


def fill_store(folder, trades):
    """MANY sells once in every contract, and the rest in the first. FEW is the buyer ten times."""
    with opened(folder, venue_from(parse_yaml(VENUE, "venue"), "venue"), False) as (store, market, _):
        for n in range(trades):
            symbol = SYMBOLS[n] if n < len(SYMBOLS) else SYMBOLS[0]
            for owner, side in (("MANY", SELL), ("OTHER" if n % (trades // 10) else "FEW", BUY)):
                market.post(
                    symbol, PlaceOrder(1, owner, market.next_order_id(symbol), "", symbol, side, 1, 100)
                )
            if n % 2000 == 0 or n == trades - 1:
                market.drain()
                store.commit(market, [])
                store.snapshot(market)
        store.wait()


def answer(port, name, request):
    client, start = Client(port, name), time.perf_counter()
    size = client.ask(request) if request else time.sleep(2) or 0
    return time.perf_counter() - start, size


def megabytes(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) // 1024


def measure(server, pool, trader, title, name, request):
    before, waits, future = megabytes(server), [], pool.submit(answer, server.port, name, request)
    while not future.done():
        start = time.perf_counter()
        trader.ask(f"35=D|11={trader.seq}|55=C1|54=1|60=20270104-09:00:00|38=1|40=2|44=1|59=3")
        waits.append(1000 * (time.perf_counter() - start))
        time.sleep(0.002)
    (seconds, size), cuts = future.result(), statistics.quantiles(waits, n=100, method="inclusive")
    print(
        f"{title}: {size / 1e6:.1f} MB in {seconds:.2f} s. Another's order: p50 {cuts[49]:.2f} ms, "
        f"p99 {cuts[98]:.1f} ms, worst {max(waits):.0f} ms. Memory {before} MB, then {megabytes(server)} MB"
    )


def main(trades):
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
        data, venue = Path(folder, "data"), Path(folder, "venue.yaml")
        venue.write_text(VENUE)
        pool.submit(fill_store, data, trades).result()
        with ExchangeProcess(str(venue), ["--data-dir", str(data), "--clock", "manual"]) as server:
            trader = Client(server.port, "TRADER")
            measure(server, pool, trader, "Nothing", "IDLE", "")
            measure(server, pool, trader, "10,000 positions", "MANY", POSITIONS)
            measure(server, pool, trader, f"10 trades among {trades:,}", "FEW", ALL_TRADES)
            measure(server, pool, trader, f"{trades:,} trades", "MANY", ALL_TRADES)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
