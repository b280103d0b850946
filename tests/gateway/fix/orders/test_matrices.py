"""The specification's Order State Change Matrices, as transcripts, under their numbers in 4.2 and in 4.4 and later.

An exchange answers at once, so the rows for pending states have no report. A row is a request, the lots
that another session sells, something that the operator does, or the next report in 4.4's terms.
"""

import pytest

from tests.support.fix import buy, cancel, expect, replace, sell

NEW = "11=X|150=0|39=0|38=10000|14=0|151=10000"
OPENING = [buy("X", 10_000, 100), NEW]
PART_FILLED = [*OPENING, 1000, "11=X|150=F|39=1|38=10000|14=1000|151=9000|32=1000"]
FILLED = [*OPENING, 10_000, "11=X|150=F|39=2|14=10000|151=0"]
OFF_TICK = "100.1"


def status(cl_ord_id):
    return f"35=H|11={cl_ord_id}|55=X|54=1"


def closing(api):
    api.request("POST", "/api/phase", {"phase": "closed"})


def halting(api):
    api.request("POST", "/api/phase", {"phase": "halted"})


def opening(api):
    api.request("POST", "/api/phase", {"phase": "open"})


def pulling(api):
    api.request("DELETE", "/api/orders?participant=A")


def amending(api):
    (order,) = api.request("GET", "/api/orders")
    api.request("PATCH", f"/api/orders/{order['order_id']}", {"quantity": 9000})


def busting(api):
    api.request("POST", f"/api/trades/{api.request('GET', '/api/trades')[0]['trade_id']}/bust")


GTC = [buy("X", 10_000, 100, extra="59=1"), NEW, 2000, "150=F|39=1|14=2000|151=8000", closing, opening]

# fmt: off
MATRICES = {
    "D1 A.1.a filled": [*OPENING, 2000, "150=F|39=1|14=2000|151=8000|32=2000", 1000, "150=F|39=1|14=3000|151=7000", 7000, "150=F|39=2|14=10000|151=0|32=7000"],
    "D1 A.1.a rejected": [buy("X", 10_000, OFF_TICK), "11=X|150=8|39=8|38=10000|14=0|151=0"],
    "D2 A.1.b done for the day": [*PART_FILLED, closing, "11=X|150=C|39=C|38=10000|14=1000|151=0"],
    "D3 B.1.a cancel with no fills": [*OPENING, cancel("Y", "X"), "11=Y|41=X|150=4|39=4|38=10000|14=0|151=0"],
    "D3 B.1.a cancel refused": [*OPENING, cancel("Y", "X", "54=2"), "35=9|11=Y|41=X|39=0|434=1"],
    "D4 B.1.b cancel with fills": [*PART_FILLED, 3000, "11=X|14=4000", cancel("Y", "X"), "11=Y|41=X|150=4|39=4|14=4000|151=0"],
    "D5 B.1.c cancel too late": [*FILLED, cancel("Y", "X"), "35=9|11=Y|41=X|39=2|102=0"],
    "B.1.d B.1.e cancel before the acknowledgement": [(buy("X", 10_000, 100), cancel("Y", "X")), NEW, "11=Y|41=X|150=4|39=4|151=0"],
    "B.1.f cancel of an unknown order": [cancel("Y", "X"), "35=9|11=Y|41=X|37=NONE|39=8|102=1", *OPENING],
    "D6 C.1.a increase with no fills": [*OPENING, replace("Y", "X", 11_000, 100), "11=Y|41=X|150=5|39=0|38=11000|14=0|151=11000", 1000, "11=Y|150=F|39=1|151=10000"],
    "D7 C.1.b increase with fills": [*PART_FILLED, replace("Y", "X", 12_000, 100), "11=Y|41=X|150=5|39=1|38=12000|14=1000|151=11000", 11_000, "11=Y|150=F|39=2|14=12000"],
    "D8 C.1.c increase of a filled order": [*FILLED, replace("Y", "X", 12_000, 100), "35=9|11=Y|41=X|39=2|102=0|434=2"],
    "D9 C.2.a new price too late": [*FILLED, replace("Y", "X", 10_000, 99), "35=9|11=Y|41=X|39=2|102=0"],
    "D10 C.3.a decrease above the fills": [*PART_FILLED, replace("Y", "X", 8000, 100), "11=Y|41=X|150=5|39=1|38=8000|14=1000|151=7000", 7000, "11=Y|150=F|39=2|38=8000"],
    "D11 C.3.b decrease to the fills": [*OPENING, 7000, "14=7000", replace("Y", "X", 7000, 100), "11=Y|41=X|150=5|39=2|38=7000|14=7000|151=0"],
    "D12 C.3.c decrease below the fills": [*OPENING, 8000, "14=8000", replace("Y", "X", 7000, 100), "11=Y|41=X|150=5|39=2|38=8000|14=8000|151=0"],
    "D13 D.1.a two replaces": [*PART_FILLED, replace("Y", "X", 8000, 100), "11=Y|41=X|150=5|151=7000", 2000, "11=Y|14=3000", replace("Z", "Y", 6000, 100), "11=Z|41=Y|150=5|39=1|38=6000|151=3000"],
    "D14 D15 D.1.b D.1.c one refused, one accepted": [*PART_FILLED, replace("Y", "X", 8000, OFF_TICK), "35=9|11=Y|41=X|39=1", 500, "11=X|14=1500", replace("Z", "X", 6000, 100), "11=Z|41=X|150=5|38=6000|151=4500"],
    "D16 D.2.a D.2.b two at once": [*PART_FILLED, (replace("Y", "X", 8000, 100), replace("Z", "Y", 7000, 100)), "11=Y|41=X|150=5|151=7000", "11=Z|41=Y|150=5|151=6000"],
    "D.2.c both refused": [*PART_FILLED, (replace("Y", "X", 8000, OFF_TICK), replace("Z", "Y", 7000, 100)), "35=9|11=Y|41=X|39=1", "35=9|11=Z|41=X|39=1|37=10000000001", 9000, "11=X|39=2"],
    "D17 D.2.d the second refused": [*PART_FILLED, (replace("Y", "X", 8000, 100), replace("Z", "Y", 7000, OFF_TICK)), "11=Y|41=X|150=5", "35=9|11=Z|41=Y|39=1"],
    "D19 E.1.b unsolicited cancel": [*PART_FILLED, pulling, "11=X|150=4|39=4|14=1000|151=0"],
    "D20 D21 E.1.c E.1.d unsolicited reduction": [*PART_FILLED, amending, "11=X|150=5|39=1|38=9000|151=8000"],
    "D22 F.1.a duplicate ClOrdID": [*PART_FILLED, buy("X", 10_000, 100), "11=X|150=8|39=1|103=6|37=10000000001|38=10000|14=1000|151=9000"],
    "D24 G.1.a status of an unknown order": [*OPENING, status("Y"), "11=Y|150=I|39=8|103=5|14=0|151=0"],
    "D25 D26 G.1.b G.1.c status": [*OPENING, status("X"), "17=0|150=I|39=0|14=0|151=10000", 2000, "150=F", status("X"), "150=I|39=1|14=2000|151=8000", replace("Y", "X", 12_000, 100), "150=5", status("X"), "11=Y|150=I|39=1|38=12000", 10_000, "39=2", status("Y"), "150=I|39=2|14=12000|151=0"],
    "D27 H.1.a GTC filled the next day": [*GTC, 1000, "11=X|150=F|39=1|14=3000|151=7000"],
    "D29 H.1.c GTC cancelled the next day": [*GTC, cancel("Y", "X"), "11=Y|41=X|150=4|39=4|14=2000|151=0"],
    "D30 H.1.d GTC increased the next day": [*GTC, replace("Y", "X", 15_000, 100), "11=Y|150=5|39=1|38=15000|151=13000|59=1"],
    "D31 F.1.b possible resend": [*OPENING, buy("X", 10_000, 100, extra="97=Y"), buy("X", 20_000, 100), "150=8|39=0|103=6|38=10000|151=10000", buy("Y", 15_000, 100, extra="97=Y"), "11=Y|150=0|38=15000"],
    "D32 I.1.a fill or kill": [1000, buy("X", 10_000, 100, extra="59=4"), NEW, "150=4|39=4|14=0|151=0"],
    "D33 I.1.b immediate or cancel": [1000, buy("X", 10_000, 100, extra="59=3"), NEW, "150=F|39=1|14=1000|151=9000", "150=4|39=4|14=1000|151=0"],
    "D34 J.1.a bust of a filled order": [*FILLED, busting, "11=X|150=H|39=4|19=10000000001.2|32=10000|14=0|151=0"],
    "D35 J.1.b bust of a cancelled order": [*PART_FILLED, cancel("Y", "X"), "39=4", busting, "11=Y|150=H|39=4|19=10000000001.2|38=10000|14=0|151=0"],
    "K.1.a a halt keeps the order": [*OPENING, halting, opening, 10_000, "11=X|150=F|39=2"],
    "E.1.e an order cannot start suspended": [buy("X", 10_000, 100, extra="18=S"), "150=8|39=8"],
}
# fmt: on


def in_version(report, version, last_fill):
    """4.2 tells a fill by its status, and a bust or a status report by ExecTransType."""
    fields = dict(field.split("=") for field in report.split("|"))
    kind, state = fields.get("150"), fields.get("39")
    if version != "FIX.4.2" or kind is None:
        return report
    if kind == "5" and state == "0":
        fields["39"] = "5"
    if kind == "F" and state is None:
        del fields["150"]
    elif kind in "FHI":
        fields |= {"20": {"F": "0", "H": "1", "I": "3"}[kind], "150": last_fill if kind == "H" else state}
    return "|".join(f"{tag}={value}" for tag, value in fields.items())


@pytest.mark.parametrize("name", MATRICES)
def test_matrix(server, version, name):
    client, other, unread, last_fill = server.logon("A", version), server.logon("B"), [], None
    for number, row in enumerate(MATRICES[name]):
        if isinstance(row, str) and not row.startswith(("35=D", "35=F", "35=G", "35=H")):
            expect([report := unread.pop(0)], in_version(row, version, last_fill))
            last_fill = report[150] if 32 in report else last_fill
            continue
        assert unread == []
        if isinstance(row, int):
            other.ask(sell(f"s{number}", row, 100))
        elif callable(row):
            row(server.api)
        sent = [row] if isinstance(row, str) else row if isinstance(row, tuple) else []
        unread = [message for message in client.ask(*sent) if message[35] != "f"]
    assert unread == []
