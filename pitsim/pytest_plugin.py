"""The `pit` fixture. pytest loads this for every project, so it imports nothing more until it is used."""

import json
import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from pitsim.pit import Pit
    from pitsim.process import ExchangeProcess

MOST_EXCHANGES = 4
"""One process is kept for each venue, up to this many, in each pytest worker."""

_PIT = pytest.StashKey["Pit"]()


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    # pitsim brings pytest-asyncio, which warns on every run. Choosing a scope for the user could break their fixtures.
    warnings.filterwarnings(
        "ignore", 'The configuration option "asyncio_default_fixture_loop_scope" is unset'
    )
    about = "the venue (a bundled name, a file or a dict), seed and clock of the `pit` fixture"
    config.addinivalue_line("markers", f"pitsim(venue='stir', seed=None, clock='manual'): {about}")


class _Exchanges:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._running: dict[str, ExchangeProcess] = {}

    def serving(self, venue: str | dict[str, object]) -> "ExchangeProcess":
        from pitsim.process import ExchangeProcess

        key = venue if isinstance(venue, str) else json.dumps(_as_text(venue))
        exchange = self._running.pop(key, None)
        if exchange is None or exchange.process.poll() is not None:
            if exchange:
                exchange.stop()
            if len(self._running) >= MOST_EXCHANGES:
                self._running.pop(next(iter(self._running))).stop()
            if not isinstance(venue, str):
                venue = str(self._folder / "venue.yaml")
                Path(venue).write_text(key)
            try:
                exchange = ExchangeProcess(venue, ["--clock", "manual"])
            except RuntimeError as error:
                raise pytest.fail.Exception(str(error), pytrace=False) from None
        self._running[key] = exchange
        return exchange

    def stop(self) -> None:
        for exchange in self._running.values():
            exchange.stop()


@pytest.fixture(scope="session")
def _pitsim_exchanges(tmp_path_factory: pytest.TempPathFactory) -> Iterator[_Exchanges]:
    exchanges = _Exchanges(tmp_path_factory.mktemp("pitsim"))
    yield exchanges
    exchanges.stop()


@pytest.fixture
def pit(request: pytest.FixtureRequest, _pitsim_exchanges: _Exchanges) -> "Iterator[Pit]":
    """A futures exchange on free ports, as new for each test. `@pytest.mark.pitsim` chooses its venue and seed."""
    from pitsim.pit import Pit

    chosen: dict[str, object] = {"venue": "stir", "seed": None, "clock": "manual"}
    for marker in reversed(list(request.node.iter_markers("pitsim"))):
        if len(marker.args) > 1 or marker.kwargs.keys() - chosen.keys():
            pytest.fail(
                "the pitsim marker takes a venue, and the keywords venue, seed and clock", pytrace=False
            )
        chosen |= dict(zip(["venue"], marker.args, strict=False), **marker.kwargs)
    venue = chosen.pop("venue")
    if not isinstance(venue, dict):
        venue = _find(venue, request)
    elif "replay" in venue:
        venue = {**venue, "replay": _find(venue["replay"], request)}
    handle = request.node.stash[_PIT] = Pit(_pitsim_exchanges.serving(venue))
    handle.request("POST", "/api/reset", chosen)
    yield handle
    handle._children.stop()


def _find(name: object, request: pytest.FixtureRequest) -> str:
    beside = (folder / str(name) for folder in (request.path.parent, request.config.rootpath))
    return str(next((path for path in beside if path.is_file()), name))


def _as_text(value: object) -> object:
    """A venue file's values are all read as text, so Decimals and dates can go as they print."""
    if isinstance(value, dict):
        return {str(key): _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return None if value is None else str(value)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and report.when != "teardown" and _PIT in item.stash:
        from pitsim.client.errors import Rejected
        from pitsim.post_mortem import sections

        try:
            report.sections += sections(item.stash[_PIT])
        except (OSError, Rejected) as error:
            report.sections.append(("pitsim", f"The exchange could not be asked what happened: {error}"))
    return report
