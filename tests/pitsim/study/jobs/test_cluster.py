"""Studies on a real Dask scheduler and workers."""

import json
import shutil
import signal
import socket
from pathlib import Path

import pytest

import pitsim
from tests.support.dask_cluster import Cluster

STUDY = "--seeds 1-4 --param lots=3,4"


@pytest.fixture
def cluster(tmp_path, request):
    (tmp_path / "cluster").mkdir()
    cluster = Cluster(tmp_path / "cluster", *getattr(request, "param", ()))
    yield cluster
    cluster.close()


@pytest.mark.parametrize("cluster", [["5s"]], indirect=True)
@pytest.mark.plain_only
def test_workers_that_are_killed_or_cut_off_lose_no_run_and_need_none_of_the_users_files(
    project, cluster, gate
):
    expected = project.run(f"{STUDY} --jobs 1").stdout
    doomed = [cluster.add_worker(name, **gate.environment) for name in ("killed", "cut-off")]
    study = project.start(f"{STUDY} --scheduler {cluster.address} --timeout 100")
    with gate.next_run(), gate.next_run():
        for name in ("algo.py", "gate.py", "venue.yaml", "helpers/sizes.py"):
            (project.folder / name).unlink()
        doomed[0].send_signal(signal.SIGKILL)
        doomed[1].send_signal(signal.SIGSTOP)
        cluster.add_worker("late")
        assert study.communicate()[0] == expected


def test_a_run_that_kills_its_process_fails_alone_as_it_does_here(project, cluster):
    project.change("algo.py", "wait_at_gate()", "os._exit(9)")
    cluster.add_worker("one")
    study = f"{STUDY} --set limits.sessions=5 --feed-latency-ms 2"
    there = project.run(f"{study} --scheduler {cluster.address}")
    assert [run["status"] for run in json.loads(there.stdout)["runs"]] == ["failed", "ok"] * 4
    assert there.stdout == project.run(study).stdout


def test_a_worker_with_another_pitsim_is_refused_by_name(project, cluster, tmp_path):
    for name in ("pitsim", "exchange", "gateway"):
        source = Path(pitsim.__file__).parents[1] / name
        shutil.copytree(source, tmp_path / "other" / name, ignore=shutil.ignore_patterns("*.so"))
    with (tmp_path / "other/exchange/engine.py").open("a") as file:
        file.write("# changed\n")
    (tmp_path / "old/pitsim").mkdir(parents=True)
    (tmp_path / "old/pitsim/__init__.py").touch()
    for name in ("other", "old"):
        cluster.add_worker(name, PYTHONPATH=str(tmp_path / name))
    done = project.run(f"--scheduler {cluster.address}")
    assert (done.returncode, done.stdout) == (1, "")
    assert "the worker other (tcp://127.0.0.1:" in done.stderr
    assert "the worker old (tcp://127.0.0.1:" in done.stderr


@pytest.mark.plain_only
def test_a_worker_that_joins_later_finds_its_own_copy_of_the_data_or_is_refused_by_name(
    project, cluster, tmp_path
):
    expected, flow = project.run("").stdout, project.folder / "flow.csv"
    (tmp_path / "copies").mkdir()
    original = Path(shutil.copy(flow, tmp_path / "original"))

    def study_with_a_new_worker(name):
        shutil.copy(original, flow)
        study = project.start(f"--scheduler {cluster.address}")
        assert "no workers yet" in study.stderr.readline()
        flow.unlink()
        worker = cluster.add_worker(name, PITSIM_FLOW_DIR=str(tmp_path / "copies"))
        output = study.communicate()
        worker.terminate()
        worker.wait()
        return output

    (tmp_path / "copies/flow.csv").write_text(original.read_text().replace("900", "901"))
    error = study_with_a_new_worker("stale")[1]
    assert "the worker stale" in error
    assert "has another copy of flow.csv" in error
    shutil.copy(original, tmp_path / "copies/flow.csv")
    assert study_with_a_new_worker("fresh")[0] == expected


@pytest.mark.plain_only
def test_a_scheduler_that_is_lost_is_an_error_and_not_a_result(project, cluster, gate):
    cluster.add_worker("one", **gate.environment)
    study = project.start(f"--param lots=3 --scheduler {cluster.address}")
    with gate.next_run():
        cluster.scheduler.kill()
        output, error = study.communicate()
    assert (study.returncode, output) == (1, "")
    assert "scheduler" in error.splitlines()[-1]


def test_an_address_with_no_scheduler_is_named(monkeypatch):
    async def algorithm(client):
        pass

    monkeypatch.setattr("pitsim.study.jobs.cluster.CONNECTING_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ValueError, match=f"no Dask scheduler answers at {address}"):
            pitsim.backtest(algorithm, venue="stir", scheduler=address)
