"""TradeCaptureReportRequest, through real sockets."""

import pytest

from tests.support.fix import buy, expect, sell
from tests.support.server import VENUE
from tests.support.stock_engine import StockEngine, needs_quickfix
from tests.support.trade_requests import LATER_VERSIONS, positions, reports_in, trades, values

later = pytest.mark.parametrize("version", LATER_VERSIONS)
SHARED = (17, 527, 37, 11, 1, 55, 54, 32, 31, 60)
SESSIONS = [{"comp_id": name} for name in "ABC"] + [{"comp_id": "COPY", "drop_copy_of": ["A", "B"]}]


def fills_in(messages):
    return [each for each in messages if each.get(150) == "F" and each[35] == "8"]


def shared(messages):
    return sorted(each.show(*SHARED) for each in messages)


def bust(server, trade_id):
    server.api.request("POST", f"/api/trades/{trade_id}/bust")


def trade_in_every_way(server, ask):
    """As taker and maker, with itself, in a spread, along an implied route and in an auction."""
    api, told = server.api, []
    api.sell("X", 5, 100, participant="SECRET")
    told += ask(buy("taker", 2, 100, extra="1=ACC"), sell("maker", 3, 99, "P"))
    api.buy("P", 3, 99, participant="SECRET")
    told += ask(buy("self-1", 1, 90), sell("self-2", 1, 90), buy("spread", 4, 1, "S"))
    api.sell("S", 1, 1, participant="SECRET")
    api.buy("FAR", 3, 100, participant="SECRET")
    api.sell("NEAR", 3, 101, participant="SECRET")
    api.request("POST", "/api/phase", {"phase": "pre_open", "symbols": ["X"]})
    told += ask(buy("auction", 3, 100))
    api.request("POST", "/api/phase", {"phase": "open", "symbols": ["X"]})
    return told + ask()


@later
def test_a_subscription_and_a_snapshot_both_mirror_the_execution_reports(server, version):
    a = server.logon("A", version)
    expect(a.ask(trades("263=1", "live")), "35=AQ|568=live|750=0", "35=AQ|750=1|748=0|58=No trade matches")
    told = trade_in_every_way(server, a.ask)
    live, past = [each for each in told if each[35] == "AE"], reports_in(a.ask(trades()))
    assert len(past) == 11
    assert shared(live) == shared(past) == shared(fills_in(told))
    assert {each.show(568, 325, 570) for each in live} == {"568=live|325=Y|570=N"}
    assert {each.show(568, 325, 570, 552, 448) for each in past} == {"568=t|325=N|570=Y|552=1|448=A"}
    assert "SECRET" not in str([each.pairs for each in live + past])
    spread = next(each for each in past if each[442] == "3")
    assert [values(spread, tag) for tag in (600, 624, 637)] == [["NEAR", "FAR"], ["1", "2"], ["101", "100"]]
    aggressors = [each.get(1057) for each in past if each[55] == "X"]
    assert aggressors == (["Y", "Y", "N", None] if version == "FIXT.1.1" else [None] * 4)


@later
def test_a_bust_cancels_the_report_and_leaves_later_snapshots(server, version):
    a = server.logon("A", version)
    server.api.sell("X", 5, 100)
    (fill,) = fills_in(a.ask(buy("a", 2, 100)))
    a.ask(trades("263=1", "live"), trades("263=1|150=F", "fills"))
    bust(server, fill[527])
    cancel = f"35=AE|487=1|856=6|150=H|571={fill[17]}.C|572={fill[17]}|17={fill[17]}|32=2"
    expect(a.ask(), f"35=8|150=H|19={fill[17]}", f"{cancel}|568=live")
    assert reports_in(a.ask(trades())) == []
    expect(reports_in(a.ask(trades("150=H"))), cancel)
    expect(reports_in(a.ask(trades(f"571={fill[17]}.C"))), cancel)


def test_a_subscription_ends_on_request_or_with_the_connection(server):
    a = server.logon()
    server.api.sell("X", 5, 100)
    a.ask(trades("263=1"))
    expect(a.ask(trades("263=1")), "750=2|749=99|58=That TradeRequestID(568) is in use")
    expect(a.ask(trades("263=2"), trades("263=2")), "35=AQ|263=2|750=1", "35=AQ|750=2")
    expect(a.ask(buy("a", 1, 100)), "35=8", "35=8")
    answers = a.ask(*[trades("263=1|54=2", n) for n in range(33)])
    assert [each[750] for each in answers] == ["0", "1"] * 32 + ["2"]
    a.logout()
    expect(server.logon().ask(sell("b", 1, 90), buy("c", 1, 90)), *["35=8"] * 4)


@later
def test_each_criterion_narrows_the_answer(start, version):
    server = start("--clock", "manual")
    a = server.logon("A", version)
    first = fills_in(trade_in_every_way(server, a.ask))[0]
    server.api.advance(86_400)
    a.ask(buy("next-1", 1, 95), sell("next-2", 1, 95))
    day_one = ["taker", "self-2", "self-1", "auction", "maker", *["spread"] * 6]
    cases = {
        "55=P": ["maker"],
        "48=P|22=8": ["maker"],
        "107=P|167=FUT|207=XPIT": ["maker"],
        "55=FAR": ["spread"] * 2,
        "55=S|54=2": [],
        "167=MLEG": ["spread"] * 2,
        "442=2|54=2": ["spread"] * 2,
        f"37={first[37]}": ["taker"],
        f"17={first[17]}": ["taker"],
        f"571={first[17]}": ["taker"],
        f"818={first[527]}": ["taker"],
        f"880={first[527]}": ["taker"],
        "818=nonsense": [],
        "11=self-1": ["self-1"],
        "580=1|75=20270105": ["next-2", "next-1"],
        "580=1|75=20270104|60=20270104-09:00:00.001": ["next-2", "next-1"],
        "580=2|75=20270101|75=20270104": day_one,
        "580=2|75=20270104|60=20270104-09:00:00|75=20270104|60=20270104-09:00:00": day_one,
        "715=20270104|453=1|448=A|447=D|452=1|555=0": day_one,
    }
    if version == "FIXT.1.1":
        cases |= {f"1003={first[527]}": ["taker"], f"527={first[527]}": ["taker"]}
    assert {extra: [each[11] for each in reports_in(a.ask(trades(extra)))] for extra in cases} == cases


@later
def test_what_cannot_be_honoured_is_refused(server, version):
    a = server.logon("A", version)
    cases = {
        "55=NOPE": 1,
        "200=202703": 1,
        "828=1": 2,
        "453=1|448=B|447=D|452=1": 3,
        "453=1|448=A|447=D|452=17": 3,
        "725=1": 4,
        "578=desk": 99,
        "207=XPIT": 99,
        "555=1|600=NEAR": 99,
        "54=5": 99,
        "580=2|75=20270105|75=20270104": 99,
        "580=3|75=20270104|75=20270104|75=20270104": 99,
        f"11={'x' * 129}": 99,
    }
    for extra, result in cases.items():
        expect(a.ask(trades(extra)), f"35=AQ|568=t|749={result}|750=2")
    expect(a.ask("35=AD|568=t|569=2"), "749=8|58=TradeRequestType(569) 2 is not supported. Use 0 or 1")


def test_a_drop_copy_gets_its_sources_trades_and_positions_and_no_others(start):
    server = start("--clock", "manual", sessions=SESSIONS)
    a, b, c, copy = (server.logon(name) for name in ("A", "B", "C", "COPY"))
    copy.ask(trades("263=1", "live"))
    a.ask(sell("a", 5, 100))
    b.ask(buy("b", 2, 100))
    c.ask(buy("c", 1, 100))
    both = ["448=B|54=1|32=2|797=Y", "448=A|54=2|32=2|797=Y", "448=A|54=2|32=1|797=Y"]
    expect([each for each in copy.ask() if each[35] == "AE"], *both)
    expect(reports_in(copy.ask(trades())), *both)
    expect(reports_in(copy.ask(trades("453=1|448=B|447=D|452=1"))), both[0])
    expect(reports_in(c.ask(trades())), "448=C|11=c")
    expect(copy.ask(positions(account="COPY", party="COPY")), "727=2", "448=A|705=3", "448=B|704=2")
    expect(copy.ask(positions(account="B", party="COPY")), "727=1", "448=B|704=2")
    expect(copy.ask(positions(account="COPY", party="C")), "728=3|729=2")


@later
def test_history_survives_a_kill_and_a_change_of_listing(start, tmp_path, version):
    flags = "--data-dir", tmp_path / "data", "--clock", "manual"
    server = start(*flags)
    a = server.logon("A", version)
    busted, *fills = fills_in(trade_in_every_way(server, a.ask))
    server.kill()
    server = start(*flags)
    a = server.logon("A", version)
    bust(server, busted[527])
    fills += fills_in(a.ask(buy("new-1", 1, 95), sell("new-2", 1, 95)))
    assert shared(reports_in(a.ask(trades()))) == shared(fills)
    held = [each.show(55, 704, 705, 708) for each in a.ask(positions())[1:]]
    server.kill()
    a = start(*flags, spreads=[], contracts=VENUE["contracts"]).logon("A", version)
    assert shared(reports_in(a.ask(trades()))) == shared(fills)
    assert [each[32] for each in reports_in(a.ask(trades("55=FAR")))] == ["3", "1"]
    expect(reports_in(a.ask(trades("150=H"))), f"572={busted[17]}")
    assert len(held) == 4
    expect(a.ask(positions())[1:], *held)


def test_fix_4_2_has_neither_request(server):
    answers = server.logon("A", "FIX.4.2").ask("35=AD", "35=AN")
    expect(answers, "35=3|372=AD|373=11", "35=3|372=AN|373=11")


@needs_quickfix
def test_the_stock_quickfix_client_accepts_every_message(start, tmp_path, version):
    money = {"security_id": "7", "point_value": 50, "currency": "USD"}
    server = start("--clock", "manual", contracts=[VENUE["contracts"][0] | money, *VENUE["contracts"][1:]])
    engine = StockEngine(tmp_path, server.port, version, "A")
    try:
        engine.until_event("logon")
        told = engine.ask("35=g|335=s|263=1")
        server.api.request("POST", "/api/phase", {"phase": "halted"})
        server.api.request("POST", "/api/phase", {"phase": "open"})
        told += engine.ask("35=g|335=s|263=2", "35=g|335=s|263=2")
        refusal = "35=j" if version == "FIX.4.2" else "35=h|340=6"
        expect([each for each in told if each[35] != "f"], "340=2", "340=1", "340=2", "340=2", refusal)
        if version == "FIX.4.2":
            return
        told = engine.ask(trades("263=1", "live"))
        told += trade_in_every_way(server, engine.ask)
        bust(server, fills_in(told)[-2][527])
        told += engine.ask(trades(), trades("48=7|22=8"), trades("55=NOPE"), trades("263=2", "live"))
        told += engine.ask(
            positions(), positions("55=X", "ACC"), positions(account="NONE"), positions(kind=1)
        )
        kinds = [each[35] for each in told]
        assert [kinds.count(kind) for kind in ("AQ", "AE", "AO", "AP")] == [8, 11 + 3 + 8 + 4, 4, 5]
    finally:
        engine.kill()
