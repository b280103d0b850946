import json
import os
import subprocess
import sys

import pytest

from pitsim.children import Children
from tests.support.dask_cluster import AT_GATE, Gate
from tests.support.server import run

VENUE = {"contracts": [{"symbol": "X", "tick_size": 1, "reference_price": 100, "matching": "fifo"}]}
FLOW = (
    "seconds,participant,action,id,side,qty,price,symbol\n0,M,new,b,buy,900,99,X\n0,M,new,s,sell,900,101,X\n"
)
ALGORITHM = """
import os, random
from gate import wait_at_gate

async def take(client, lots=1):
    from helpers.sizes import next_size
    if "LOG" in os.environ:
        with open(os.environ["LOG"], "a") as log:
            log.write("run\\n")
    if lots == 3:
        wait_at_gate()
    await client.buy("X", next_size(lots) + random.randrange(10), 101)
    return next_size(0)
"""
SIZES = """
from . import step
calls = []

def next_size(lots):
    calls.append(lots)
    return lots + len(calls) * step.STEP
"""


def _arguments(flags, algorithm):
    usual = ["--venue", "venue.yaml", "--flow", "flow.csv", "--duration", "5", "--json"]
    return ["backtest", *algorithm.split(" ", 1), *usual, *flags.split()]


class Project:
    """A user's folder. The algorithm keeps count in a module of its own, which no run may pass to another."""

    def __init__(self, folder):
        self.folder, self.children = folder, Children()
        self.write("venue.yaml", json.dumps(VENUE))
        self.write("flow.csv", FLOW)
        self.write("algo.py", ALGORITHM)
        self.write("gate.py", AT_GATE)
        self.write("helpers/sizes.py", SIZES)
        self.write("helpers/step.py", "STEP = 1")

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def change(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new))

    def start(self, flags, algorithm="algo.py:take", **environment):
        return self.children.start(
            [sys.executable, "-P", "-m", "pitsim", *_arguments(flags, algorithm)],
            **self._where(environment),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, flags, algorithm="algo.py:take", **environment):
        return run(*_arguments(flags, algorithm), **self._where(environment))

    def _where(self, environment):
        return {"cwd": self.folder, "env": os.environ | {"LOG": str(self.folder / "log")} | environment}

    def runs_begun(self):
        """Since it was last asked."""
        log = self.folder / "log"
        count = len(log.read_text().split()) if log.exists() else 0
        log.unlink(missing_ok=True)
        return count


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "project")
    yield project
    project.children.stop(patience_s=0)


@pytest.fixture
def gate():
    gate = Gate()
    yield gate
    gate.close()
