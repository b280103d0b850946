"""The command and its routes, and the folders that they open or refuse."""

import asyncio
import base64
import json
import shutil
import subprocess
import sys
import threading
import zlib
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest

from gateway.fix.wire.codec import frame
from pitsim.backtesting.market.transcript import Transcript
from pitsim.inspection import shelf
from pitsim.inspection.kept_study import InspectionError, KeptStudy
from pitsim.inspection.routes import inspector_app
from tests.support.server import run

ALGORITHM = """import asyncio
async def rest(client):
    await client.buy("X", 6, 99)
    await asyncio.sleep(10)
"""
FLOW = "seconds,participant,symbol,side,qty,price\n0,M,X,buy,6,99\n0,M,X,sell,1,101\n2,T,X,sell,8,99\n20,M,X,buy,1,90\n"
VENUE = """contracts: [{symbol: X, tick_size: 1, reference_price: 100, matching: fifo}]
sessions: [{comp_id: ALGO1, password: first-secret}, {comp_id: OTHER, password: second-secret}]
"""


@pytest.fixture
def folder(tmp_path):
    """Two runs by the command and its jobs. Then the code and the venue go, and the rest is moved."""
    home = tmp_path / "home"
    home.mkdir()
    for name, text in {"algo.py": ALGORITHM, "flow.csv": FLOW, "venue.yaml": VENUE}.items():
        (home / name).write_text(text)
    flags = (
        "--venue venue.yaml --flow flow.csv -p fifo -p pro_rata --set sessions.ALGO1.password=third-secret"
    )
    done = run("backtest", "algo.py:rest", *flags.split(), "--out", "my study", cwd=home)
    assert done.stdout.splitlines()[-1] == "To see why each fill happened, run: pitsim inspect 'my study'"
    (home / "algo.py").unlink()
    (home / "venue.yaml").unlink()
    return home.rename(tmp_path / "moved") / "my study"


def fill_id(folder, number):
    (line,) = [
        each for each in (folder / "fills.csv").read_text().splitlines() if each.startswith(f"{number},")
    ]
    return int(line.split(",")[10])


def kept_runs(folder):
    names = [each["name"] for each in json.loads((folder / "runs" / "manifest").read_text())["runs"]]
    return [folder / "runs" / f"{name}.json" for name in names]


def test_the_command_explains_a_fill_as_its_routes_do(folder):
    command = [sys.executable, "-P", "-m", "pitsim", "inspect", folder, "--run", "1", "--port", "0"]
    fill = fill_id(folder, 1)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            link = next(line for line in server.stdout if line.startswith("Open")).split()[1]
            with httpx.Client(base_url=f"{link}api/inspect", trust_env=False, follow_redirects=True) as http:
                listing, served = (
                    http.get(f"{link}api/inspect").json(),
                    http.get(f"1/trades/{fill}/explanation").json(),
                )
                moment = http.get("1/moment", params={"fill": fill}).json()
                assert [each["fill_id"] for each in http.get("1/fills").json()] == [fill]
                assert http.get("1/moment", params={"time": moment["time"][11:-1]}).json() == moment
                assert http.get("1", headers={"origin": "http://localhost:1"}).status_code == 403
                for path, status, words in [
                    ("2", 404, "Its runs are 0 to 1"),
                    ("1/moment?event=999", 404, "events are 0 to"),
                    ("1/moment?symbol=Y", 404, "No contract 'Y'"),
                    ("1/moment?fill=1", 404, "no fill 1"),
                    ("1/moment?time=1999-01-01", 404, "The run is from"),
                    ("1/moment?time=noon", 422, "is not a time"),
                    ("1/moment?event=1&fill=1", 422, "only one of"),
                    ("1/moment?step=1&by=luck", 422, "by:"),
                ]:
                    answer = http.get(path)
                    assert (answer.status_code, words in answer.json()["detail"]) == (status, True), path
        finally:
            server.terminate()
    assert server.returncode == 0
    assert (listing["first_run"], [each["name"] for each in listing["runs"]]) == (
        1,
        ["seed 0 fifo", "seed 0 pro_rata"],
    )
    assert moment["next"] == "T sells 8 X at 99, and trades 8"
    assert json.loads(run("inspect", folder, "--run", 1, "--fill", fill, "--json").stdout) == served
    assert served["levels"][0]["working"]["fills"] == [4, 4]
    shown = run("inspect", folder, "--run", 0, "--fill", fill_id(folder, 0)).stdout
    for words in ("ALGO1 bought 2 X at 99", "against T.", "8 lots meet 12 under FIFO", "other policies"):
        assert words in shown
    assert "say which with --run" in run("inspect", folder, "--fill", fill).stderr


def test_the_folder_has_no_password(folder):
    kept = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    blocks = [block for path in kept_runs(folder) for block in json.loads(path.read_text())["transcript"]]
    sent = [zlib.decompress(base64.b64decode(block)) for block in blocks]
    assert all(b"\x01554=***\x01" in each for each in sent)
    assert not any(b"-secret" in each for each in kept + sent)


@pytest.mark.parametrize(("given", "kept"), [("right", "***"), ("wrong", "???")])
def test_a_password_is_hidden_wherever_the_stream_is_cut(given, kept):
    settings = SimpleNamespace(password=SimpleNamespace(get_secret_value=lambda: "right"))
    table = SimpleNamespace(limits=SimpleNamespace(message_bytes=1000), settings_for=lambda name: settings)

    def stream(word):
        logon = frame("FIX.4.2", f"35=A\x0149=A\x0195={len(word)}\x0196={word}\x01")
        return logon + frame("FIX.4.2", "35=0\x01")

    for cut in range(len(data := stream(given))):
        transcript = Transcript(table)
        assert b"".join(transcript.to_keep(1, part, False) for part in (data[:cut], data[cut:])) == stream(
            kept
        )


def test_what_cannot_be_played_again_is_refused_by_name(folder, opened, tmp_path):
    def refusal(path, change):
        before = path.read_text()
        path.unlink() if change is None else path.write_text(change(before))
        with pytest.raises(InspectionError) as raised:
            opened(folder)
        path.write_text(before)
        return str(raised.value)

    def with_transcript(blocks):
        return lambda text: json.dumps(json.loads(text) | {"transcript": blocks})

    manifest, flow, (first, _) = folder / "runs" / "manifest", folder.parent / "flow.csv", kept_runs(folder)
    assert "data has changed or gone: this machine has another copy of flow.csv" in refusal(
        flow, lambda text: text + "\n"
    )
    assert "has no flow.csv" in refusal(flow, None)
    assert "kept by pitsim 0.0." in refusal(
        manifest, lambda text: text.replace('"version": "', '"version": "0.0.')
    )
    assert "a release of pitsim that kept no messages" in refusal(manifest, None)
    assert "is damaged: it is not JSON" in refusal(manifest, lambda text: text[:99])
    assert "is damaged" in refusal(folder / "results.json", lambda text: "[]")
    assert "has not finished" in refusal(folder / "results.json", None)
    assert "is damaged: it has gone" in refusal(first, None)
    assert "are damaged" in refusal(first, with_transcript(["AAAA"]))
    assert "its process died" in refusal(first, with_transcript(None))
    assert "does not play again" in refusal(
        manifest, lambda text: text.replace('"policy": "fifo"', '"policy": "pro_rata"')
    )
    assert "its digest is" in refusal(
        manifest, lambda text: text.replace('"tick_size": "1"', '"tick_size": "0.5"')
    )
    assert len(opened(folder).fills) == 1
    shutil.rmtree(folder)
    assert "is not a folder" in run("inspect", folder).stderr
    assert "is not a study" in run("inspect", tmp_path).stderr


def test_a_resumed_study_has_its_earlier_runs_under_their_new_numbers(tmp_path, opened):
    (tmp_path / "algo.py").write_text(
        'async def take(client, lots=1):\n    await client.buy("EURIBOR-H27", lots)\n'
    )
    flags = ["backtest", "algo.py:take", "--venue", "stir", "--out", "out", "--param"]
    run(*flags, "lots=5", cwd=tmp_path)
    assert "1 of 2 runs are already done" in run(*flags, "lots=2,5", cwd=tmp_path).stderr
    assert [opened(tmp_path / "out", number).overview["curve"][-1]["position"] for number in (0, 1)] == [2, 5]


def test_a_slow_play_holds_up_no_other_route(folder, monkeypatch):
    study, may_play, play = KeptStudy(folder), threading.Event(), shelf.PlayedRun

    def slowly(kept, progress):
        assert kept.name.startswith("run 1") or may_play.wait(60)
        return play(kept, progress)

    async def ask(app):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
            slow = asyncio.create_task(http.get("/api/inspect/0"))
            assert (await http.get("/api/inspect/1")).json()["fills"] == 1
            assert len((await http.get("/api/inspect")).json()["runs"]) == 2
            assert not slow.done()
            may_play.set()
            assert (await slow).json()["symbols"] == ["X"]

    monkeypatch.setattr(shelf, "PlayedRun", slowly)
    with closing(shelf.Shelf(study)) as runs:
        asyncio.run(ask(inspector_app(study.listing(None), runs)))
