"""The `pit` fixture. pytest loads this for every project, so it imports nothing more until it is used."""

import warnings
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from pitsim.testing.pit import Pit
    from pitsim.testing.process import ExchangeProcess

MAX_EXCHANGES = 4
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
    def __init__(self) -> None:
        self._running: dict[str, ExchangeProcess] = {}

    def serving(self, venue: str | dict[str, object]) -> "ExchangeProcess":
        from pitsim.testing.process import start_exchange, venue_text

        key = venue if isinstance(venue, str) else venue_text(venue)
        exchange = self._running.pop(key, None)
        if exchange is None or exchange.process.poll() is not None:
            if exchange:
                exchange.stop()
            if len(self._running) >= MAX_EXCHANGES:
                self._running.pop(next(iter(self._running))).stop()
            try:
                exchange = start_exchange(venue, ["--clock", "manual"])
            except RuntimeError as error:
                raise pytest.fail.Exception(str(error), pytrace=False) from None
        self._running[key] = exchange
        return exchange

    def stop(self) -> None:
        for exchange in self._running.values():
            exchange.stop()


@pytest.fixture(scope="session")
def _pitsim_exchanges() -> Iterator[_Exchanges]:
    exchanges = _Exchanges()
    yield exchanges
    exchanges.stop()


@pytest.fixture
def pit(request: pytest.FixtureRequest, _pitsim_exchanges: _Exchanges) -> "Iterator[Pit]":
    """A futures exchange on free ports, as new for each test. `@pytest.mark.pitsim` chooses its venue and seed."""
    from pitsim.testing.pit import Pit
    from pitsim.testing.process import with_replay_found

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
        venue = with_replay_found(venue, lambda file: _find(file, request))
    handle = request.node.stash[_PIT] = Pit(_pitsim_exchanges.serving(venue))
    handle.request("POST", "/api/reset", chosen)
    yield handle
    handle.close()


def _find(name: object, request: pytest.FixtureRequest) -> str:
    beside = (folder / str(name) for folder in (request.path.parent, request.config.rootpath))
    return str(next((path for path in beside if path.is_file()), name))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and report.when != "teardown" and _PIT in item.stash:
        from pitsim.client.errors import Rejected
        from pitsim.testing.post_mortem import sections

        try:
            report.sections += sections(item.stash[_PIT])
        except (OSError, Rejected) as error:
            report.sections.append(("pitsim", f"The exchange could not be asked what happened: {error}"))
    return report
