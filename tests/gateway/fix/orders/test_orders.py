"""Order entry, through real sockets."""

import pytest

from tests.support.fix import VERSIONS, buy, cancel, expect, now, replace, sell


def test_an_acknowledgement_then_a_report_to_each_side_for_each_allocation(server, version):
    maker, taker = server.logon("M", version), server.logon("T", version)
    old = version == "FIX.4.2"
    part, whole = ("20=0|150=1", "20=0|150=2") if old else ("150=F", "150=F")
    made = maker.ask(sell("s1", 1, "100", extra="1=acc"), sell("s2", 5, "100.25"))
    expect(made, "35=8|11=s1|150=0|39=0|1=acc|55=X|54=2|38=1|44=100.00|151=1|14=0|6=0", "11=s2|150=0")
    taken = taker.ask(buy("b", 3, "101"))
    expect(
        taken,
        "11=b|150=0|151=3",
        f"{part}|39=1|32=1|31=100.00|14=1|151=2|6=100.00" + "|851=2" * (not old),
        f"{whole}|39=2|32=2|31=100.25|14=3|151=0|6=100.1666666667",
    )
    made += maker.ask()
    expect(made[2:], f"11=s1|{whole}|39=2|32=1|1=acc" + "|851=1" * (not old), f"11=s2|{part}|39=1|32=2|151=3")
    assert len({report[17] for report in made + taken}) == 7
    assert all((20 in report) == old and not (old and 851 in report) for report in made + taken)


def test_what_may_not_rest_is_cancelled(server):
    a = server.logon()
    a.ask(sell("s", 2, "100"))
    expect(a.ask(buy("fok", 3, "100", extra="59=4")), "150=0", "150=4|39=4|14=0|151=0")
    expect(
        a.ask(buy("market", 3, None)), "150=0|40=1", "11=market|32=2", "11=s|32=2", "150=4|39=4|14=2|151=0"
    )
    expect(a.ask(buy("ioc", 3, "100", extra="59=3")), "150=0", "150=4|59=3")


def test_odd_but_valid_numbers_and_text(server):
    a = server.logon()
    expect(
        a.ask(buy("a", "005.000", ".25"), buy("b=\xe9", "1.", "95."), buy("c", 1, "-0.50")),
        "150=0|38=5|44=0.25",
        "150=0|11=b=\xe9|38=1|44=95.00",
        "150=0|44=-0.50",
    )


def test_an_order_that_cannot_be_taken_gets_one_reject_with_its_code_and_cause(server, version):
    a = server.logon("A", version)
    a.ask(sell("live", 5, "100"))
    for message, codes, words in [
        (buy("a", 1, "100", "NOPE"), (1, 1, 1), "Unknown symbol 'NOPE'"),
        (buy("a", 1, "100", "x"), (1, 1, 1), "Did you mean 'X'"),
        (buy("a", 1, "100.1"), (0, 99, 18), "tick size 0.25"),
        (buy("a", 1, "9" * 30), (0, 99, 18), "out of range"),
        (buy("a", 1, "9" * 5000), (0, 99, 99), "more than 40 characters"),
        (buy("a", 0, "100"), (0, 13, 13), "from 1 to"),
        (buy("a", -1, "100"), (0, 13, 13), "from 1 to"),
        (buy("a", "1.5", "100"), (0, 13, 13), "whole number"),
        (buy("a", 10**9 + 1, "100"), (0, 13, 13), "from 1 to"),
        (buy("a", "9" * 5000, "100"), (0, 13, 13), "more than 40 characters"),
        (buy("a", None, "100"), (0, 13, 13), "OrderQty(38) is missing"),
        (buy("a", 1, None, extra="40=2"), (0, 99, 99), "Price(44) is missing"),
        (buy("a" * 129, 1, "100"), (0, 99, 99), "longer than"),
        (buy("a", 1, "100", extra="40=P"), (0, 11, 11), "OrdType(40) P"),
        (buy("a", 1, "100", extra="59=5"), (0, 11, 11), "TimeInForce(59) 5"),
        (buy("a", 1, "100", extra="54=5"), (0, 11, 11), "Side(54) 5"),
    ]:
        (reject,) = a.ask(message)
        assert (
            reject.show(35, 150, 39, 103, 151)
            == f"35=8|150=8|39=8|103={codes[VERSIONS.index(version)]}|151=0"
        )
        assert words in reject[58]
    expect(a.ask(buy("a", 5, "100")), "150=0", "32=5", "11=live|32=5|39=2")


def test_cancel_and_replace_can_follow_an_order_without_waiting(server, version):
    a = server.logon("A", version)
    reports = a.ask(buy("a", 9, "99"), replace("b", "a", 7, "98"), cancel("stale", "a"), cancel("c", "b"))
    expect(
        reports,
        "11=a|150=0",
        f"11=b|41=a|150=5|39={5 if version == 'FIX.4.2' else 0}|38=7|44=98.00|151=7",
        f"35=9|11=stale|41=b|39=0|102={2 if version == 'FIX.4.2' else 99}|434=1",
        "11=c|41=b|150=4|39=4|151=0",
    )
    assert len({report[37] for report in reports}) == 1


def test_a_cancel_finds_only_the_sessions_own_order(server):
    a, b = server.logon("A"), server.logon("B")
    order_id = a.ask(buy("a", 9, "99"), buy("other", 1, "99"))[0][37]
    expect(b.ask(cancel("c1", "a"), cancel("c2", None, f"37={order_id}")), *["35=9|37=NONE|39=8|102=1"] * 2)
    expect(b.ask(cancel("c3", None, f"37={order_id}|55=P")), "35=9|37=NONE|39=8|102=1")
    expect(a.ask(cancel("c0", "other", f"37={order_id}")), "35=9|41=other|39=0|102=99")
    expect(a.ask(cancel("c1", None, f"37={order_id}")), "35=8|150=4|41=a")


def test_a_refused_change_gives_the_orders_true_status(server, version):
    a = server.logon("A", version)
    a.ask(
        buy("filled", 1, "100"),
        buy("part", 5, "100"),
        sell("s", 3, "100"),
        buy("gone", 1, "9"),
        cancel("c", "gone"),
    )
    other, duplicate, off_tick = (
        (2, 2, 2) if version == "FIX.4.2" else (99, 6, 99 if version == "FIX.4.4" else 18)
    )
    for message, expected in [
        (cancel("1", "filled"), "39=2|102=0|434=1"),
        (replace("2", "filled", 5, "100"), "39=2|102=0|434=2"),
        (cancel("3", "gone"), "39=4|102=0"),
        (cancel("4", "part", "54=2"), f"39=1|102={other}"),
        (cancel("5", "part", "55=P"), f"39=1|102={other}"),
        (cancel("s", "part"), f"39=1|102={duplicate}"),
        (replace("6", "part", 5, "100.1"), f"39=1|102={off_tick}|434=2"),
        (replace("7", "part", 0, "100"), f"39=1|102={other}"),
    ]:
        expect(a.ask(message), f"35=9|{expected}")
    expect(a.ask(replace("8", "part", 1, "100")), "150=5|39=2|38=2|14=2|151=0")


def test_replies_keep_the_order_of_requests_across_contracts(server):
    a = server.logon()
    symbols = ["X", "P", "NOPE", "X", "NEAR", "P"] * 300
    reports = a.ask(*(buy(n, 1, "90", symbol) for n, symbol in enumerate(symbols)))
    assert [report[11] for report in reports] == [str(n) for n in range(len(symbols))]


def test_the_answer_to_a_logout_comes_after_the_reports(server):
    a = server.logon()
    a.send(buy("a", 1, "100"), sell("b", 1, "100"))
    expect(a.logout(), "150=0", "150=0", "150=F", "150=F", "35=5")


def test_a_possible_resend_runs_only_if_it_is_new(server):
    a = server.logon()
    a.ask(buy("a", 1, "99"), buy("bad", 0, "99"), cancel("c", "a"))
    again = [buy("a", 1, "99", extra="97=Y"), buy("bad", 0, "99", extra="97=Y"), cancel("c", "a", "97=Y")]
    expect(a.ask(*again, buy("new", 1, "99", extra="97=Y")), "11=new|150=0")


def test_reports_go_back_to_the_desk_that_sent_the_order(server):
    a = server.logon()
    expect(
        a.ask(buy("a", 1, "99", extra="50=desk|115=firm"), sell("b", 1, "99"))[::3],
        "57=desk|128=firm",
        "11=a|57=desk",
    )


def test_order_status(server, version):
    a = server.logon("A", version)
    order_id = a.ask(buy("a", 5, "100"), sell("s", 2, "100"))[0][37]
    kind = "20=3" if version == "FIX.4.2" else "150=I"
    expect(
        a.ask(
            "35=H|11=a|55=X|54=1",
            "35=H|11=s|55=X|54=2",
            f"35=H|37={order_id}|55=X|54=1",
            "35=H|11=no|55=X|54=1",
        ),
        f"{kind}|39=1|14=2|151=3|6=100.00",
        f"{kind}|39=2",
        f"{kind}|11=a",
        f"{kind}|39=8|103=5",
    )


def test_an_unsupported_message_type(server, version):
    expect(server.logon("A", version).ask(f"35=B|148=news|42={now()}"), "35=j|45=2|372=B|380=3")


@pytest.mark.parametrize("implied", [False, True])
def test_a_spread_fill_is_reported_once_and_then_for_each_leg(server, version, implied):
    a, b = server.logon("A", version), server.logon("B")
    b.ask(*([sell("n", 5, 100, "NEAR"), buy("f", 5, 103, "FAR")] if implied else [sell("s", 5, -3, "S")]))
    _, *fills = a.ask(buy("a", 2, 0, "S"))
    expect(
        fills,
        "442=3|55=S|54=1|32=2|31=-3|6=-3",
        "442=2|55=NEAR|54=1|32=2|31=100|6=100",
        "442=2|55=FAR|54=2|31=103|6=103",
    )
    assert [fill[17] for fill in fills[1:]] == [f"{fills[0][17]}.1", f"{fills[0][17]}.2"]
    assert len({fill.show(37, 11, 527, 880) for fill in fills}) == 1


def test_a_reused_cl_ord_id_that_comes_by_resend_is_not_lost(server):
    a, again = server.logon(), "43=Y|122=20200101-00:00:00"
    a.ask(buy("ended", 1, "99", extra="59=3"), buy("live", 1, "99"))
    server.api.advance(2 * 86_400)
    a.ask(buy("rejected", 0, "99"))
    expect(
        a.ask(*(buy(name, 1, "99", extra=again) for name in ("ended", "rejected", "live"))),
        "11=ended|150=0",
        "11=rejected|150=0",
    )


def test_a_refusal_goes_to_the_desk_that_asked(server):
    expect(
        server.logon().ask(buy("a", 1, "99", extra="50=one"), cancel("c", "a", "50=two|54=2")),
        "57=one",
        "35=9|57=two",
    )
