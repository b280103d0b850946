"""RequestForPositions, through real sockets."""

import pytest

from tests.support.fix import buy, expect, sell
from tests.support.server import VENUE
from tests.support.trade_requests import LATER_VERSIONS, positions, values


@pytest.fixture(params=LATER_VERSIONS)
def version(request):
    return request.param


@pytest.fixture
def server(start):
    first, *others = VENUE["contracts"]
    return start("--clock", "manual", contracts=[first | {"point_value": 50, "currency": "USD"}, *others])


@pytest.fixture
def a(server, version):
    a = server.logon("A", version)
    server.api.sell("X", 5, 100)
    server.api.buy("X", 2, 99)
    server.api.sell("S", 4, 1)
    a.ask(
        buy("a", 5, 100, extra="1=ONE"), sell("b", 2, 99, extra="1=TWO"), buy("c", 4, 1, "S", extra="1=ONE")
    )
    return a


def net(answer):
    ack, *reports = answer
    assert ack.show(35, 727, 729) == f"35=AO|727={len(reports)}|729=0"
    return {each[55]: int(values(each, 704)[0]) - int(values(each, 705)[0]) for each in reports}


def test_a_report_has_the_position_its_mark_and_its_profit(a, version):
    answer = a.ask(positions())
    assert net(answer) == {"X": 3, "NEAR": 4, "FAR": -4}
    expect(
        answer[1:2], "35=AP|710=p|727=3|728=0|715=20270104|448=A|1=A|730=99.00|734=100.00|15=USD|708=-250.00"
    )
    assert [values(answer[1], tag) for tag in (703, 704, 705)] == [["FIN", "TOT"], ["3", "5"], ["0", "2"]]
    assert len({each[721] for each in answer}) == 4
    assert not any(912 in each for each in answer), "QuickFIX/J's dictionary has no LastRptRequested here"


def test_instrument_currency_and_account_narrow_the_answer(server, a, version):
    assert net(a.ask(positions("48=NEAR|22=8"))) == {"NEAR": 4}
    assert net(a.ask(positions("55=S"))) == {"NEAR": 4, "FAR": -4}
    assert net(a.ask(positions("15=USD"))) == {"X": 3}
    assert net(a.ask(positions(account="ONE"))) == {"X": 5, "NEAR": 4, "FAR": -4}
    assert net(a.ask(positions("55=FAR", "ONE"))) == {"FAR": -4}
    expect(a.ask(positions("55=X", "ONE")), "1=ONE", "1=ONE|708=-250.00")
    assert net(a.ask(positions(account="TWO"))) == {"X": -2}
    expect(a.ask(positions("55=P")), "35=AO|727=0|728=2|729=0|55=P")
    server.api.request("POST", f"/api/trades/{server.api.trades(symbol='S')[0]['trade_id']}/bust")
    a.ask()
    assert net(a.ask(positions(account="ONE"))) == {"X": 5}
    assert net(a.ask(positions(account="" if version == "FIXT.1.1" else "A"))) == {"X": 3}


def test_the_prior_settlement_is_that_of_the_latest_close(server, a):
    for phase in ("closed", "open"):
        server.api.request("POST", "/api/phase", {"phase": phase})
    a.ask(buy("d", 1, 98), sell("e", 1, 98))
    expect(a.ask(positions("55=X")), "35=AO", "730=98.00|734=99.00")


def test_what_is_not_supported_is_refused(server, a):
    for request in (positions("263=1"), positions(kind=1), positions("55=NOPE"), positions("716=RTH")):
        expect(a.ask(request), "35=AO|710=p|728=1|729=2")
    expect(
        a.ask(positions(date="20200101")),
        "729=2|58=Only today's positions are kept. Give ClearingBusinessDate(715) 20270104",
    )
    server.logon("B").ask(buy("b", 1, 1))
    expect(a.ask(positions(party="B")), "728=3|729=2")
    expect(a.ask(positions("55=X", party="CLEARER")), "35=AO|729=0", "35=AP|448=A")
