"""Results outlive a file that cannot be written, and are not reused once what they rest on has changed."""

import errno
import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pitsim
from exchange.errors import UserError
from pitsim.cli import app
from pitsim.study import page_file


async def reads(client, mode="r"):
    """The edit stands for one that the user makes during the run."""
    try:
        with Path("lots").open(mode) as file:  # noqa: ASYNC230
            file.seek(0)
            return file.read()
    except FileNotFoundError:
        return None
    finally:
        edit("edited")


def edit(name):
    if os.path.exists(name):  # noqa: PTH110
        Path(name).replace("lots")


@pytest.mark.parametrize(("before", "mode"), [("1", "r"), ("1", "a+"), (None, "r")])
def test_a_run_is_done_again_if_a_file_changed_after_it_was_read(tmp_path, monkeypatch, capsys, before, mode):
    monkeypatch.chdir(tmp_path)
    if before:
        Path("lots").write_text(before)
    Path("edited").write_text("9")
    studies = [
        pitsim.backtest(f"{__file__}:reads", venue="stir", params={"mode": mode}, out="out") for _ in range(3)
    ]
    assert [each["runs"][0]["result"] for each in studies] == [before, "9", "9"]
    assert capsys.readouterr().err.count("already done") == 1


def test_a_page_that_fails_loses_neither_the_results_nor_the_old_page(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page_file, "render_page", full_disk)
    Path("page.html").write_text("old")
    with pytest.raises(ValueError, match="No space left") as caught:
        pitsim.backtest(reads, venue="stir", html="page.html")
    assert caught.value.results["runs"][0]["status"] == "ok"
    done = CliRunner().invoke(app, ["backtest", f"{__file__}:reads", "-j0", "--html", "page.html"])
    assert (type(done.exception), "Fills" in done.stdout) == (UserError, True)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("page.html", "old")]


def test_a_page_is_written_through_a_link_and_keeps_its_mode(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    pitsim.backtest(reads, venue="stir", html=tmp_path / "link")
    assert "<h1>" in (tmp_path / "real").read_text()
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600
