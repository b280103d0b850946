"""Market data, definitions and statuses of instruments that are named in other ways than by symbol."""

import pytest

from tests.support.fix import expect
from tests.support.priced_curve import CURVE, H27, LEGS, M27, U27, Z27
from tests.support.server import Server, write_venue
from tests.support.stock_engine import StockEngine, needs_quickfix

NAMINGS = {
    H27: "55=[N/A]|48=1001|22=8",
    M27: "55=SR3|200=202706",
    U27: f"55=SR3|107={U27}",
    Z27: f"55=[N/A]|48={Z27}|22=8",
}
NAMING_TAGS = (55, 48, 22, 200, 541, 107)


@pytest.fixture(scope="module")
def shared_curve(tmp_path_factory):
    with Server(write_venue(tmp_path_factory.mktemp("curve"), **CURVE)) as server:
        yield server


@pytest.fixture
def curve(shared_curve):
    shared_curve.api.request("POST", "/api/reset")
    yield shared_curve
    shared_curve.drop_peers()


@pytest.fixture(params=["bare", pytest.param("quickfix", marks=needs_quickfix)])
def client(request, curve, version, tmp_path):
    if request.param == "bare":
        yield curve.logon("A", version)
        return
    engine = StockEngine(tmp_path, curve.port, version)
    engine.until_event("logon")
    yield engine
    engine.kill()


def subscribe(request_id, *namings):
    return f"35=V|262={request_id}|263=1|264=1|265=1|267=1|269=0|146={len(namings)}|{'|'.join(namings)}"


def named(messages):
    return [message.show(*NAMING_TAGS) for message in messages]


def symbols(messages):
    return [value for message in messages for tag, value in message.pairs if tag == 55]


def test_answers_name_an_instrument_as_the_request_did(curve, client):
    assert named(client.ask(subscribe("r", *NAMINGS.values(), f"55={H27}"))) == list(NAMINGS.values())
    assert named(client.ask(subscribe("plain", f"55={M27}"))) == [f"55={M27}"]
    curve.api.buy(H27, 1, "96")
    curve.api.buy(M27, 1, "96")
    assert named(client.ask()) == [NAMINGS[H27], NAMINGS[M27], f"55={M27}"]

    statuses = client.ask(*(f"35=e|324=q|{naming}|263=1" for naming in NAMINGS.values()))
    assert named(statuses) == list(NAMINGS.values())
    curve.api.set_phase("halted", H27)
    expect(client.ask(), f"35=f|324=q|{NAMINGS[H27]}|326=2")

    assert symbols(client.ask(*(f"35=c|320=q|321=0|{naming}" for naming in NAMINGS.values()))) == LEGS
    assert symbols(client.ask("35=c|320=q|321=0|48=1002|22=8", "35=c|320=q|321=3|55=SR3"))[:5] == [M27, *LEGS]
    if client.version != "FIX.4.2":
        assert symbols(client.ask(*(f"35=x|320=q|559=0|{naming}" for naming in NAMINGS.values()))) == LEGS
        assert symbols(client.ask("35=x|320=q|559=0|55=SR3"))[:4] == LEGS
        expect(client.ask("35=x|320=q|559=0|48=9|22=8"), "35=y|560=2")
        expect(client.ask(subscribe("dated", "55=SR3|541=20270914")), "35=W|55=SR3|541=20270914|270=96.000")

    unknown = "55=SR3|200=202801"
    why = "58=SR3 has no contract with the maturity 202801. It has 202703, 202706, 202709, 202712"
    expect(
        client.ask(
            subscribe("no", NAMINGS[H27], unknown),
            f"35=c|320=q|321=0|{unknown}",
            f"35=e|324=q|{unknown}|263=1",
        ),
        f"35=Y|281=0|{why}",
        f"35=d|323=6|{unknown}|{why}",
        f"35=f|{unknown}|326=20",
    )


def test_status_updates_carry_the_id_that_subscribed(server, version):
    a, other = server.logon("A", version), server.logon("B", version)

    def told(phase):
        server.api.set_phase(phase, "X", "P")
        assert [each.show(55, 324) for each in other.ask()] == ["55=X", "55=P"]
        return [each.get(324) for each in a.ask()]

    a.ask("35=e|324=once|55=P|263=0", "35=e|324=first|55=X|263=1")
    assert told("halted") == ["first", None]
    expect(a.ask("35=e|324=both|55=X|263=1", "35=e|324=both|55=P|263=1"), *["324=both|325=N|326=2"] * 2)
    a.ask("35=e|324=first|55=X|263=2", f"35=e|324={'x' * 129}|55=X|263=1")
    assert told("open") == ["both", "both"]
    a.ask("35=e|324=both|55=X|263=2")
    assert told("halted") == [None, "both"]
    a.logout()
    a = server.logon("A", version)
    a.ask()
    assert told("open") == [None, None]


def test_a_future_without_an_expiry_has_the_month_of_its_code(start, version):
    contracts = [{"symbol": "ESH4", "tick_size": 0.25, "reference_price": 100, "matching": "fifo"}]
    server = start(contracts=contracts, spreads=[], start_time="2033-12-01T00:00:00Z")
    expect(server.logon("A", version).ask("35=c|320=q|321=0|55=ESH4"), "35=d|200=203403")
