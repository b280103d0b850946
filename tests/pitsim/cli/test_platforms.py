"""Other systems' ways, brought about on this one."""

import asyncio
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import pytest

from gateway.transport.listening import listen
from tests.support.fix import buy, expect, sell
from tests.support.server import run

ROOT = Path(__file__).parents[3]


@pytest.fixture
def customise(tmp_path, monkeypatch):
    """Runs the code as each later Python process starts."""

    def customise(code):
        (tmp_path / "sitecustomize.py").write_text(code)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    return customise


async def test_nagles_algorithm_is_off_without_uvloop():
    listener, accepted = listen("127.0.0.1", 0, "--port"), asyncio.Queue()
    async with await asyncio.start_server(lambda _, writer: accepted.put_nowait(writer), sock=listener):
        with socket.create_connection(listener.getsockname()):
            writer = await accepted.get()
            assert writer.get_extra_info("socket").getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
            writer.close()


def test_the_consoles_modules_are_scripts_whatever_the_system_calls_them(customise, start):
    customise("import mimetypes; mimetypes.add_type('text/plain', '.js')")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{start().http_port}/console/main.js") as response:
        assert response.headers.get_content_type() == "text/javascript"


def test_csv_on_a_windows_standard_output(customise, start, tmp_path):
    server = start("--data-dir", tmp_path / "data")
    server.api.buy("X", 1, 100, participant="Łódź")
    customise("import sys; sys.stdout.reconfigure(newline='\\r\\n', encoding='cp1252')")
    command = [sys.executable, "-m", "pitsim", "export", "orders", "--data-dir", tmp_path / "data"]
    printed = subprocess.check_output(command).decode()
    assert (re.findall("[\r\n]+", printed), "Łódź" in printed) == (["\r\n"] * 2, True)


WITHOUT_JSON = """
import sqlite3
connect = sqlite3.connect
def without_json(*arguments, **options):
    database = connect(*arguments, **options)
    if not options.get("uri"):
        database.execute("PRAGMA temp_store = MEMORY")
        database.execute("CREATE TEMP TABLE json_each (missing)")
    return database
sqlite3.connect = without_json
"""


def test_an_sqlite_without_json_keeps_a_store(customise, start, tmp_path):
    customise(WITHOUT_JSON)
    server = start("--data-dir", tmp_path / "data")
    server.logon().ask(buy("a", 5, 100), sell("b", 2, 100))
    assert server.stop() == 0
    server = start("--data-dir", tmp_path / "data")
    assert [(each["open"], server.api.trades()[0]["quantity"]) for each in server.api.orders("A")] == [(3, 2)]
    expect(server.logon().ask(buy("b", 1, 100)), "103=6")


AS_ANYONE = """
import contextlib, io, os, shutil, sys, tempfile, pitsim.cli
with tempfile.TemporaryDirectory() as copy, contextlib.redirect_stdout(io.StringIO()):  # To import all while it may.
    shutil.copytree(sys.argv[-1], copy, dirs_exist_ok=True)
    os.chmod(copy, 0o700)
    pitsim.cli.app([*sys.argv[1:-1], copy], standalone_mode=False)
if not os.getuid():
    os.setuid(65534)
pitsim.cli.main()
"""


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_export_reads_a_read_only_copy(start, end):
    with tempfile.TemporaryDirectory() as name:
        server, folder = start("--data-dir", name), Path(name)
        server.logon().ask(buy("a", 5, 100))
        getattr(server, end)()
        (folder / "pitsim.db-shm").unlink(missing_ok=True)
        for path in [*folder.iterdir(), folder]:
            path.chmod(0o555)
        command = [
            sys.executable,
            "-c",
            AS_ANYONE,
            "export",
            "orders",
            "--format",
            "jsonl",
            "--data-dir",
            name,
        ]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        folder.chmod(0o755)
    assert (done.stderr, json.loads(done.stdout)["open"]) == ("", 5)


@pytest.mark.checkout
def test_the_images_health_check_goes_round_a_proxy(start):
    server = start()
    check = json.loads(re.search(r"    CMD (.*)", (ROOT / "Dockerfile").read_text())[1])
    environment = os.environ | {"PITSIM_HTTP_PORT": str(server.http_port), "no_proxy": "", "NO_PROXY": ""}
    environment["http_proxy"] = f"http://127.0.0.1:{server.port}"
    assert subprocess.run([sys.executable, *check[1:]], env=environment, check=False).returncode == 0


def test_the_version_says_whether_it_is_compiled():
    from exchange import engine

    kind = "interpreted" if engine.__file__.endswith(".py") else "compiled"
    assert re.fullmatch(rf"pitsim [\d.]+ \({kind}\)\n", run("--version").stdout)


def test_every_module_knows_its_own_file():
    import gateway.server

    modules = [
        module
        for name, module in sys.modules.items()
        if name.startswith(("exchange.", "gateway.", "pitsim."))
    ]
    assert gateway.server in modules
    assert [module.__name__ for module in modules if not Path(module.__file__).is_file()] == []
