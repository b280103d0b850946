"""TradingSessionStatusRequest, through real sockets."""

from tests.support.fix import expect


def statuses_after(server, peer, phase, *symbols):
    server.api.request("POST", "/api/phase", {"phase": phase, "symbols": symbols or None})
    return [each.show(335, 325, 340) for each in peer.ask() if each[35] == "h"]


def test_the_status_is_that_of_the_most_open_contract(server, version):
    a = server.logon("A", version)
    expect(a.ask("35=g|335=once|263=0", "35=g|335=s|263=1|336=1"), "35=h|335=once|336=1|325=N|340=2", "335=s")
    assert statuses_after(server, a, "closed", "X") == []
    assert statuses_after(server, a, "closed") == ["335=s|325=Y|340=3"]
    assert statuses_after(server, a, "halted", "P") == ["335=s|325=Y|340=1"]
    assert statuses_after(server, a, "pre_open", "X") == ["335=s|325=Y|340=4"]
    assert statuses_after(server, a, "auction", "X") == []
    assert statuses_after(server, a, "open", "X") == ["335=s|325=Y|340=2"]
    expect(a.ask("35=g|335=s|263=2"), "335=s|325=N|340=2")
    assert statuses_after(server, a, "closed") == []
    expect(a.ask("35=g|335=again|263=0"), "340=3")


def test_refusals_and_the_bound_on_subscriptions(server, version):
    a = server.logon("A", version)
    unknown, other = ["35=j|372=g"] * 2 if version == "FIX.4.2" else ["340=6|567=1", "340=6|567=99"]
    if version == "FIX.4.4":
        other = "340=6"
        assert 567 not in a.ask("35=g|335=s|263=2")[0], "QuickFIX/J's dictionary allows only 1"
    expect(
        a.ask("35=g|335=s|336=2|263=0", "35=g|335=s|338=2|263=0", "35=g|335=s|263=2"), unknown, other, other
    )
    expect(a.ask(*[f"35=g|335={n}|263=1" for n in (0, *range(33))]), "340=2", other, *["340=2"] * 31, other)
    a.logout()
    assert statuses_after(server, server.logon("A", version), "closed") == []
