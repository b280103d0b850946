import json
import os
import re
import signal
import subprocess
import sys

import pytest
from typer.main import get_command

from pitsim.cli import app
from pitsim.testing.process import FLAG_VARIABLES
from tests.support.fix import Peer
from tests.support.server import run


def test_the_demo_gets_the_published_fills():
    result = run("demo")
    assert result.returncode == 0
    assert re.search(r"T2 +JUN +sell +150 +100.000 +134 +134 +ok", result.stdout)
    assert re.search(r"T11 +JUN +buy +50 +95.400 +16 +16 +ok", result.stdout)


def test_allocate_as_json_and_side_by_side():
    (working,) = json.loads(
        run("allocate", "10,20,20", "-i", 25, "-p", "Time-Pro-Rata:rank", "--json").stdout
    )
    assert (working["weights"], working["fills"]) == (["30", "40", "20"], [8, 12, 5])
    assert working["steps"][0]["shares"][0] == {"lots": 8, "exact": "8.33", "remark": "rounded down"}
    table = run(
        "allocate",
        100,
        100,
        200,
        "-i",
        140,
        "-p",
        "fifo",
        "-p",
        "pro_rata,priority.collar=50,priority.cap=20",
    )
    assert re.search(r"^1 +100 +100 +45$", table.stdout, re.M)


def test_check_lists_the_contracts():
    assert re.search(
        r"STERLING-H27 +outright +time pro rata k=4, collar 50, cap 500 +0.01", run("check").stdout
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("check nowhere.yaml", "no venue 'nowhere.yaml'"),
        ("check .", "cannot be read"),
        ("serve --port 70000", "--port"),
        ("serve --tls-cert README.md", "must be PEM files"),
        ("serve --data-dir README.md", "README.md cannot be used"),
        ("allocate 0 -i 1", "'0' is not a whole number"),
        ("allocate 5 -i 1 -p prorat", "Did you mean 'pro_rata'"),
        ("allocate 5 -i 1 -p pro_rata,treshold=2", "Did you mean 'threshold'"),
        ("allocate 5 -i 1 -p pro_rata,priority.cap=2", "collar: is missing"),
        ("export trades --data-dir nowhere", "holds no pitsim.db"),
    ],
)
def test_a_mistake_is_named_without_a_traceback(arguments, words):
    result = run(*arguments.split())
    assert result.returncode != 0
    assert words in result.stderr
    assert "Traceback" not in result.stderr


def test_a_port_in_use(server):
    assert f"port {server.port} is already in use" in run("serve", "--port", server.port).stderr


def test_serve_prints_what_a_client_needs_even_beside_a_users_own_packages(tmp_path):
    for name in ("exchange", "gateway"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise ImportError('the wrong one')")
    environment = os.environ | {"PITSIM_PORT": "0", "PITSIM_HTTP_PORT": "0"}
    command = [sys.executable, "-m", "pitsim", "serve", "liffe-2007"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            banner = ""
            while "EURIBOR" not in banner:
                banner += next(process.stdout)
            assert re.search(r"TargetCompID +PITSIM.*FIXT.1.1.*time pro rata by rank", banner, re.S)
            peer = Peer(int(re.search(r"FIX +127.0.0.1:(\d+)", banner)[1]))
            assert peer.logon()[35] == "A"
            peer.socket.close()
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait() == 0


def test_a_child_exchange_is_kept_from_every_variable_that_serve_reads():
    assert {each.envvar for each in get_command(app).commands["serve"].params} - {None} == FLAG_VARIABLES
