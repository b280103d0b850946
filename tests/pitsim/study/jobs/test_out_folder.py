"""Keeping a study's runs, and resuming it."""

import json
import shlex
import signal
import subprocess
import sys
from functools import partial

import pandas
import pytest

STUDY = "--param lots=1,2,3,4 --jobs 1 --out out"


def final_files(project):
    return [
        (project.folder / "out" / name).read_bytes() for name in ("results.json", "runs.csv", "fills.csv")
    ]


def test_a_study_that_is_killed_resumes_and_gives_the_same_files(project, gate):
    whole = project.run(STUDY.replace("--out out", "--out whole"))
    study = project.start(STUDY, **gate.environment)
    with gate.next_run():
        assert "another study is writing in out" in project.run(STUDY).stderr
        study.send_signal(signal.SIGKILL)
        study.wait()
    assert not (project.folder / "out/results.json").exists()
    project.runs_begun()
    resumed = project.run(STUDY)
    assert (project.runs_begun(), resumed.stdout) == (2, whole.stdout)
    assert "2 of 4 runs are already done" in resumed.stderr
    for name in ("results.json", "runs.csv", "fills.csv"):
        assert (project.folder / "out" / name).read_bytes() == (project.folder / "whole" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("algo.py", "randrange(10)", "randrange(99)"),
        ("helpers/step.py", "1", "2"),
        ("venue.yaml", '"tick_size": 1', '"tick_size": 0.5'),
        ("flow.csv", "900,101", "900,100"),
        ("settings.json", "7", "8"),
        ("plugin.py", "5", "60"),
    ],
)
@pytest.mark.plain_only
def test_changed_work_is_never_taken_for_finished_work(project, name, old, new):
    project.write("settings.json", "7")
    project.write("plugin.py", "SIZE = 5")
    project.change(
        "algo.py", "next_size(0)", "[open('settings.json').read(), __import__('plug' + 'in').SIZE]"
    )
    project.run("--out out")
    project.run("--out out")
    assert project.runs_begun() == 1
    project.change(name, old, new)
    again = project.run("--out out")
    assert project.runs_begun() == 1
    assert again.stdout == project.run("").stdout


@pytest.mark.plain_only
def test_only_the_runs_that_are_new_failed_or_damaged_are_done(project):
    project.change(
        "algo.py", "    if lots == 3", "    assert lots != 2 or 'MENDED' in os.environ\n    if lots == 3"
    )
    assert (project.run("--param lots=1,2 --out out").returncode, project.runs_begun()) == (1, 2)
    assert (project.run(STUDY, MENDED="1").returncode, project.runs_begun()) == (0, 3)
    before = final_files(project)
    next((project.folder / "out/runs").glob("*.json")).write_text('{"row": {"sta')
    assert (project.run(STUDY, MENDED="1").returncode, project.runs_begun()) == (0, 1)
    assert final_files(project) == before
    assert (project.run(f"{STUDY} --latency-ms 1", MENDED="1").returncode, project.runs_begun()) == (0, 4)


@pytest.mark.plain_only
def test_a_programs_runs_count_as_done_only_when_the_user_says_so(project):
    program = f"--command {shlex.quote(sys.executable)} -P -m pitsim run algo.py:take"
    for flags, begun in [("", 1), ("", 1), ("--resume", 0)]:
        assert (project.run(f"--out out {flags}", program).returncode, project.runs_begun()) == (0, begun)
    project.change("algo.py", "101", "102")
    assert (project.run("--out out --resume", program).returncode, project.runs_begun()) == (0, 1)


def test_a_function_in_a_script_resumes_until_it_changes(project):
    project.write(
        "study.py",
        "import pitsim\nclass Size:\n    LOTS = 5\nasync def take(client):\n"
        "    open('log', 'a').write('run ')\n    return Size.LOTS\n"
        "print(pitsim.backtest(take, venue='venue.yaml', out='out', duration=1)['runs'][0]['result'])",
    )

    def study():
        return int(
            subprocess.check_output([sys.executable, "study.py"], cwd=project.folder)
        ), project.runs_begun()

    assert [study(), study()] == [(5, 1), (5, 0)]
    project.change("study.py", "LOTS = 5", "LOTS = 6")
    assert study() == (6, 1)


def test_the_results_load_into_pandas_and_text_stays_text(project):
    project.change("algo.py", "return next_size(0)", "return {'note': '=1+1', 'size': lots}")
    runs = json.loads(project.run(STUDY).stdout)["runs"]
    table, fills = (pandas.read_csv(project.folder / "out" / name) for name in ("runs.csv", "fills.csv"))
    assert list(table["params.lots"]) == list(table["result.size"]) == [1, 2, 3, 4]
    assert list(table["profit_points"]) == [float(run["profit_points"]) for run in runs]
    assert table["profit_points"].max() < 0
    assert set(table["result.note"]) == {"'=1+1"}
    assert list(fills.groupby("run")["quantity"].sum()) == list(table["bought"])


@pytest.mark.plain_only
def test_the_page_of_a_resumed_study_is_the_same_and_a_bad_path_is_refused_before_any_run(project):
    project.change("algo.py", "    return next", "    await __import__('asyncio').sleep(2)\n    return next")
    assert "cannot write helpers" in project.run("--html helpers").stderr
    assert project.runs_begun() == 0
    project.run("--param lots=1,2,3,4 --html first.html")
    project.run(STUDY)
    project.run(f"{STUDY} --html pages/second.html")
    first, second = ((project.folder / name).read_text() for name in ("first.html", "pages/second.html"))
    assert (first, project.runs_begun()) == (second, 8)
    assert "Backtest of algo.py:take" in first
    assert "Over time" in first


def test_a_module_that_was_imported_before_a_run_in_this_process_counts_too(project):
    project.write("plugin.py", "SIZE = 5")
    project.write(
        "algo.py", "plugin = __import__('plug' + 'in')\nasync def take(client):\n    return plugin.SIZE"
    )
    for size in (5, 60):
        project.write("plugin.py", f"SIZE = {size}")
        assert json.loads(project.run("--out out --jobs 0").stdout)["runs"][0]["result"] == size


@pytest.mark.plain_only
def test_a_library_in_a_folder_of_its_own_is_imported_once_and_its_upgrade_is_noticed(project):
    project.write("vendor/library.py", "open('imports', 'a').write('i')")
    project.write("vendor/library-1.dist-info/METADATA", "Name: library")
    project.change("algo.py", "import os", "import library, os")
    study = partial(project.run, "--out out --seeds 1-2 --jobs 0", PYTHONPATH=str(project.folder / "vendor"))
    study()
    assert ((project.folder / "imports").read_text(), project.runs_begun()) == ("i", 2)
    (project.folder / "vendor/library-1.dist-info").rename(project.folder / "vendor/library-2.dist-info")
    study()
    assert project.runs_begun() == 2
