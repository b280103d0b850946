"""A real Dask scheduler and workers on loopback, and a gate at which a run waits until a test lets it on."""

import os
import re
import socket
import subprocess
import sys
import threading

from pitsim.children import Children

AT_GATE = """
import os, socket

def wait_at_gate():
    if "GATE" in os.environ:
        with socket.create_connection(("127.0.0.1", int(os.environ["GATE"]))) as gate:
            gate.sendall(b"%d" % os.getpid())
            gate.recv(1)
"""
"""The text of a module, for an algorithm to import."""


class Gate:
    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(120)
        self.environment = {"GATE": str(self._listener.getsockname()[1])}

    def next_run(self):
        """Its connection, which ends when its process does. Closing it lets the run on."""
        connection, _ = self._listener.accept()
        connection.settimeout(60)
        assert connection.recv(100)
        return connection

    def close(self):
        self._listener.close()


class Cluster:
    def __init__(self, folder, worker_ttl="60s"):
        self._children, self._folder = Children(), folder
        self._environment = os.environ | {
            "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": worker_ttl,
            "DASK_TEMPORARY_DIRECTORY": str(folder),
        }
        self.scheduler, found = self._start("scheduler --port 0", r"Scheduler at:\s+(\S+)", {})
        self.address = found[1]

    def add_worker(self, name, **environment):
        words = f"worker {self.address} --name {name} --nthreads 1 --no-nanny"
        return self._start(words, "Registered to", environment)[0]

    def close(self):
        self._children.stop(patience_s=0)

    def _start(self, words, sign_of_life, environment):
        local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        child = self._children.start(
            [sys.executable, "-P", "-m", "dask", *words.split(), *local.split()],
            env=self._environment | environment,
            cwd=self._folder,
            stderr=subprocess.PIPE,
            text=True,
        )
        lines = []
        for line in child.stderr:
            lines.append(line)
            if found := re.search(sign_of_life, line):
                threading.Thread(target=_drain, args=(os.dup(child.stderr.fileno()),), daemon=True).start()
                return child, found
        raise AssertionError("".join(lines))


def _drain(pipe):
    while os.read(pipe, 65536):
        pass
    os.close(pipe)
