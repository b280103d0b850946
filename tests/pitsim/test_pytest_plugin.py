"""The fixture, as a user's own project meets it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_pytest(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False).stdout


@pytest.mark.parametrize("arguments", [[], ["-n", "2"]])
def test_the_example_project_with_its_own_exchange_and_gateway_packages(tmp_path, arguments):
    shutil.copytree(EXAMPLES / "market_maker", tmp_path / "project")
    assert "4 passed" in run_pytest(tmp_path / "project", *arguments)


TESTS = """
from decimal import Decimal
import pytest

ports = set()

@pytest.mark.parametrize("n", range(2))
def test_one_exchange_as_new_each_time(pit, n):
    ports.add(pit.port)
    assert len(ports) == 1
    assert pit.buy("FIFO", 1, 100)["order_id"] % 1000 == 1

@pytest.mark.pitsim("mine.yaml")
def test_a_file_beside_the_test(pit):
    assert pit.comp_id == "MINE"

@pytest.mark.pitsim(venue={"contracts": [{"symbol": "A/B", "tick_size": 1, "matching": "fifo"}], "books": {"A/B": {"bids": {Decimal(9): [5]}}}, "replay": "flow.csv"})
def test_a_venue_in_place(pit):
    assert pit.book("A/B")["bids"][0]["quantity"] == 3

@pytest.mark.pitsim(venue="stri")
def test_a_mistake(pit):
    pass

@pytest.mark.asyncio
async def test_a_failure(pit):
    async with pit.client() as client:
        await client.buy("PRORATA", 7, "99.5")
    assert False
"""


def test_markers_and_what_a_failure_shows(tmp_path):
    (tmp_path / "test_it.py").write_text(TESTS)
    (tmp_path / "mine.yaml").write_text(
        "comp_id: MINE\ncontracts: [{symbol: X, tick_size: 1, matching: fifo}]"
    )
    (tmp_path / "flow.csv").write_text("symbol,side,quantity,price\nA/B,sell,2,9")
    output = run_pytest(tmp_path)
    for words in (
        "1 failed, 4 passed",
        "1 error",
        "Did you mean 'stir'",
        "ALGO1 -> NewOrderSingle",
        "99.50  ALGO1 7",
    ):
        assert words in output


def test_an_algorithm_in_another_process(pit):
    child = pit.spawn([sys.executable, EXAMPLES / "trader.py"], stdout=subprocess.DEVNULL)
    assert pit.wait_until(lambda: pit.position("ALGO1", "EURIBOR-H27")) == 5
    assert child.wait() == 0
    pit.spawn([sys.executable, "-c", "raise SystemExit(3)"])
    with pytest.raises(AssertionError, match="exited with status 3"):
        pit.wait_until(lambda: False, timeout_s=60)


def test_trades_come_latest_first_across_contracts_though_the_clock_stands_still(pit):
    symbols = ["PRORATA", "PRORATA", "FIFO", "PRORATA", "FIFO"]
    for symbol in symbols:
        pit.buy(symbol, 1, 100)
        pit.sell(symbol, 1, 100)
    assert [trade["symbol"] for trade in pit.trades()] == symbols[::-1]


KILLED = """
import os, sys

def test_it(pit):
    program = "import os, time; os.fork(); os.write(1, b'.'); time.sleep(100)"
    pit.spawn([sys.executable, "-c", program]).wait()
"""


def test_a_spawned_program_and_its_own_children_end_when_pytest_is_killed(tmp_path):
    (tmp_path / "test_it.py").write_text(KILLED)
    command = [sys.executable, "-m", "pytest", "-qqs", "-p", "no:cacheprovider"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        assert process.stdout.read(2) == b".."
        process.kill()
        process.communicate(timeout=30)  # Ends only once nobody holds the pipe open.
