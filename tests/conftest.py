import gc
import os
import shutil
import signal
import sys

import pytest
from hypothesis import settings

from gateway.process.gc_tuning import ALLOCATIONS_BETWEEN_COLLECTIONS
from tests.support.fix import VERSIONS
from tests.support.forking import usual_settings
from tests.support.server import Server, write_venue

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A job in the background ignores Ctrl-C, and so would the processes that the tests send one to.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    """Where bytecode may not be written beside the source, keep it under build/.

    Otherwise each process that a test starts would compile the project again.
    """
    if os.environ.pop("PYTHONDONTWRITEBYTECODE", None):
        sys.pycache_prefix = os.environ.setdefault(
            "PYTHONPYCACHEPREFIX", str(config.rootpath / "build/bytecode")
        )
        sys.dont_write_bytecode = False
    usual_settings()


def pytest_xdist_auto_num_workers():
    """One more than there are cores, since some tests wait out a real timeout."""
    return os.cpu_count() + 1


def pytest_collection_finish():
    """The modules and the tests live to the end, so the garbage collector need not keep walking them."""
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)


@pytest.fixture
def start(tmp_path):
    """Starts an exchange: `start(*flags, **changes_to_the_venue)`."""
    started = []

    def start(*flags, **changes):
        started.append(Server(write_venue(tmp_path, **changes), flags))
        return started[-1]

    yield start
    for server in started:
        assert "Traceback" not in server.whole_log()


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(write_venue(tmp_path_factory.mktemp("venue"))) as server:
        yield server


@pytest.fixture
def server(shared_server):
    """An exchange as good as new. A test that stops one, or reads its log, uses `start` instead."""
    shared_server.api.request("POST", "/api/reset")
    yield shared_server
    shared_server.drop_peers()
    assert not any("Traceback" in line for line in list(shared_server.log))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright  # `make test-lowest` runs without it.

    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "the tests in a browser need chromium on PATH, or in $CHROMIUM"
        )
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param
