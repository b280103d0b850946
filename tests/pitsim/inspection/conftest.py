from contextlib import ExitStack, closing
from itertools import count

import pytest

import pitsim
from pitsim.inspection import recorder
from pitsim.inspection.kept_study import KeptStudy
from pitsim.inspection.played_run import PlayedRun


@pytest.fixture
def opened(monkeypatch):
    """Plays a run of a folder, in chapters so short that every test meets many checkpoints."""
    monkeypatch.setattr(recorder, "MIN_CHAPTER_EVENTS", 37)
    with ExitStack() as stack:
        yield lambda folder, run=0: stack.enter_context(closing(PlayedRun(KeptStudy(folder).run(run))))


@pytest.fixture
def keep(tmp_path):
    """Runs a backtest, and gives its folder and its runs."""
    numbers = count()

    def keep(algorithm=None, **options):
        folder = tmp_path / f"study{next(numbers)}"
        return folder, pitsim.backtest(algorithm, out=folder, **options)["runs"]

    return keep
