"""The client against an acceptor with habits that pitsim does not have."""

from decimal import Decimal

import pytest

from pitsim import Rejected
from pitsim.client import executions, order_manager

ANSWERS = {
    "A": ["35=A|98=0|108=30", "35=1|112=are you there"],
    "D": [
        "35=8|37=1|11={11}|17=1|20=0|150=A|39=A",
        "35=8|37=1|11={11}|17=2|20=0|150=1|39=1|55=Q|54=1|38=5.0|32=2.0|31=1.50|14=2.0|6=1.5",
    ],
    "G": [
        "35=8|37=1|11={11}|41={41}|17=3|150=E|39=E|38=9",
        "35=9|37=1|11={11}|41={41}|39=1|434=2|58=not today",
    ],
    "F": ["35=8|37=1|11={41}|17=4|20=0|150=4|39=4|14=2"],
    "V": ["35=j|45={34}|372=V|380=3|58=no market data"],
}


async def test_pending_reports_a_fill_as_the_first_answer_and_a_cancel_under_the_old_id(scripted):
    venue, client = await scripted("FIX.4.2", ANSWERS)
    order = await client.buy("Q", 5, "1.5")
    assert (order.status, order.filled, order.fills[0].price) == ("partially_filled", 2, Decimal("1.5"))
    with pytest.raises(Rejected, match="not today"):
        await order.replace(quantity=9)
    with pytest.raises(Rejected, match="no market data"):
        await client.book("Q")
    await order.cancel()
    assert (order.status, order.quantity) == ("cancelled", 5)
    assert "are you there" in [message.get(112) for message in venue.heard]


X = "35=8|37=1|11=X|55=Q|54=1"
FILL = "17=C|150=F|39=1|14=1|151=9|32=1|31=100"
REST = "17=D|150=F|39=2|14=10|151=0|32=9|31=110"


@pytest.fixture
def working(scripted):
    async def working(version="FIX.4.4", **options):
        venue, client = await scripted(version, {"D": [f"{X}|17=B|150=0|39=0|38=10|14=0|151=10"]})
        return venue, client, await client.buy("Q", 10, 120, client_order_id="X", **options)

    return working


def fills(order):
    return [(fill.quantity, fill.price) for fill in order.fills]


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])
async def test_the_matrix_of_a_filled_order_with_busts_and_corrections(working, version):
    """D34 in FIX 4.2, and J.1.a since."""
    venue, client, order = await working(version)

    async def report(kind, status, fields):
        marks = f"20={kind}|150={status}" if version == "FIX.4.2" else f"150={'FHG'[kind]}"
        await venue.say(f"{X}|{marks}|39={status}|{fields}")
        assert client.positions["Q"] == order.filled == sum(fill.quantity for fill in order.fills)
        assert client.open_orders == ([] if order.is_done else [order])
        return order.status, order.open, sum(lots * price for lots, price in fills(order))

    assert await report(0, 1, "17=C|14=1|151=9|32=1|31=100") == ("partially_filled", 9, 100)
    assert await report(0, 2, "17=D|14=10|151=0|32=9|31=110") == ("filled", 0, 1090)
    assert await report(1, 1, "17=E|19=C|14=9|151=1|32=0|31=0") == ("partially_filled", 1, 990)
    assert await report(2, 1, "17=F|19=D|14=9|151=1|32=9|31=100") == ("partially_filled", 1, 900)
    assert await report(0, 2, "17=G|14=10|151=0|32=1|31=120") == ("filled", 0, 1020)
    assert await report(2, 2, "17=H|19=F|14=10|151=0|32=9|31=120") == ("filled", 0, 1200)
    venue.answers["G"] = [
        "35=8|37=1|11={11}|41=X|17=I|150=E|39=E|38=10|14=10|151=0",
        "35=8|37=1|11={11}|41=X|17=J|150=5|39=1|38=12|14=10|151=2",
    ]
    await order.replace(quantity=12)
    assert (order.status, order.open) == ("partially_filled", 2)
    assert await report(2, 1, "17=K|19=H|14=11|151=1|32=10|31=120") == ("partially_filled", 1, 1320)
    assert await report(1, 1, "17=L|19=D|14=1|151=11|32=0|31=0") == ("partially_filled", 11, 120)


@pytest.mark.parametrize(
    ("reports", "status", "expected"),
    [
        ([FILL, f"97=Y|{FILL}"], "partially_filled", [(1, 100)]),
        ([f"97=Y|{FILL}", FILL], "partially_filled", [(1, 100)]),
        ([FILL, REST.replace("17=D", "17=C")], "filled", [(1, 100), (9, 110)]),
        ([REST, f"97=Y|{FILL}"], "filled", [(9, 110), (1, 100)]),
        ([FILL, REST, "97=Y|17=B|150=0|39=0|14=0|151=10"], "filled", [(1, 100), (9, 110)]),
        (
            [FILL, "17=0|150=I|39=1|14=1|32=1|31=100", "17=0|20=3|150=1|39=1|14=1|32=1"],
            "partially_filled",
            [(1, 100)],
        ),
        ([FILL, *["97=Y|17=E|19=C|150=H|39=0|14=0|32=1|31=100"] * 2], "new", [(1, 100), (-1, 100)]),
        ([FILL, "17=E|19=C|150=H|39=0|14=0", "17=F|19=C|150=H|39=0|14=0|32=1"], "new", [(1, 100), (-1, 100)]),
        ([FILL, "17=E|19=C|150=H|39=0|14=0", f"97=Y|{FILL}"], "new", [(1, 100), (-1, 100)]),
        ([FILL, "17=E|19=?|150=H|39=0|14=0|32=0|31=100"], "new", [(1, 100), (-1, 100)]),
        ([FILL, "17=E|19=?|150=G|39=1|14=3|32=3|31=100"], "partially_filled", [(1, 100), (2, 100)]),
        (
            [FILL, "17=E|150=4|39=4|14=1|151=0", "17=F|19=C|150=H|39=4|14=0|151=0"],
            "cancelled",
            [(1, 100), (-1, 100)],
        ),
        ([FILL, REST, "17=E|19=C|150=H|39=1|14=9|151=0"], "cancelled", [(1, 100), (9, 110), (-1, 100)]),
        (
            [FILL, REST, "17=E|19=C|20=1|150=2|39=4|38=9|14=9|151=0|32=1|31=100"],
            "cancelled",
            [(1, 100), (9, 110), (-1, 100)],
        ),
        ([FILL, "17=E|19=C|20=1|150=1|39=0|38=9|14=0|151=9|32=1|31=100"], "new", [(1, 100), (-1, 100)]),
        ([FILL, "17=E|150=3|39=3|14=1|151=0"], "expired", [(1, 100)]),
        ([FILL, REST, "17=E|150=3|39=3|14=10|151=0"], "filled", [(1, 100), (9, 110)]),
        (["17=C|150=7|39=7|14=0|151=10|32=1|31=100"], "new", []),
        (["17=C|150=8|39=8|14=0|151=0"], "rejected", []),
    ],
)
async def test_each_fill_counts_once_and_the_order_ends_up_right(working, reports, status, expected):
    venue, client, order = await working()
    await venue.say(*(f"{X}|{report}" for report in reports))
    assert (order.status, fills(order)) == (status, expected)
    assert order.filled == client.positions["Q"] == sum(lots for lots, _ in expected)
    assert client.open_orders == ([order] if status in ("new", "partially_filled") else [])


async def test_a_strategy_and_its_legs_may_share_an_exec_id(working):
    venue, client, _ = await working()
    parts = [f"{X}|442=3", "35=8|37=1|11=X|55=N|54=1|442=2", "35=8|37=1|11=X|55=F|54=2|442=2"]
    await venue.say(*(f"{part}|97=Y|{FILL}" for part in parts * 2))
    assert client.positions == {"N": 1, "F": -1}
    await venue.say(*(f"{part}|17=E|19=C|150=H|39=0|14=0|32=0" for part in parts))
    assert client.positions == {"N": 0, "F": 0}


@pytest.mark.parametrize("leaves", [9, 0])
async def test_a_gtc_order_outlives_its_day(working, leaves):
    venue, client, order = await working(time_in_force="gtc")
    await venue.say(f"{X}|{FILL}", f"{X}|17=E|150=3|39=3|14=1|151={leaves}")
    venue.answers["F"] = ["35=9|37=1|11={11}|41=X|39=3|434=1|58=closed"]
    with pytest.raises(Rejected, match="closed"):
        await order.cancel()
    assert (order.status, order.open, client.open_orders) == ("partially_filled", 9, [order])
    await venue.say(f"{X}|17=F|150=D|39=1|14=1|151=9", f"{X}|{REST}")
    assert (order.status, client.open_orders) == ("filled", [])


@pytest.mark.parametrize("described", ["37=1|39=1|38=10|14=1|151=9", "37=NONE|39=8|38=20|14=0|151=0"])
async def test_the_reject_of_a_duplicate_leaves_the_working_order(working, described):
    venue, client, order = await working()
    await venue.say(f"{X}|{FILL}", f"35=8|11=X|55=Q|54=1|17=R|150=8|103=6|58=Duplicate|{described}")
    assert (order.status, order.open, order.order_id, order.text) == ("partially_filled", 9, "1", "")
    assert client.open_orders == [order]


async def test_a_duplicate_of_an_earlier_runs_order_brings_that_order_to_light(scripted):
    answers = [f"{X}|17=R|150=8|103=6|39=1|38=10|14=1|151=9", f"{X}|17=D|150=F|39=1|14=3|151=7|32=2|31=100"]
    _, client = await scripted(answers={"D": answers})
    with pytest.raises(Rejected) as caught:
        await client.buy("Q", 20, 1, client_order_id="X")
    await client.sync()
    (order,) = client.open_orders
    assert (caught.value.code, order.order_id, order.quantity, order.open) == ("6", "1", 10, 7)
    assert fills(order) == [(2, 100)]


async def test_a_reopened_order_is_not_forgotten_with_the_finished(working, monkeypatch):
    monkeypatch.setattr(order_manager, "FINISHED_ORDERS_KEPT", 1)
    venue, client, order = await working()
    await venue.say(f"{X}|{FILL}", f"{X}|{REST}", f"{X}|17=E|19=C|150=H|39=1|14=9|151=1")
    await venue.say(*(f"35=8|37={n}|11={n}|17={n}|150=4|39=4" for n in (7, 8)))
    await venue.say(f"{X}|17=F|150=F|39=2|14=10|151=0|32=1|31=100")
    assert ((await order.done()).status, client.open_orders) == ("filled", [])


async def test_the_memory_of_exec_ids_has_a_bound(working, monkeypatch):
    monkeypatch.setattr(executions, "EXEC_IDS_KEPT", 1)
    venue, _, order = await working()
    await venue.say(f"{X}|{FILL}", f"{X}|{REST}", f"{X}|97=Y|{REST}", f"{X}|97=Y|{FILL}")
    assert fills(order) == [(1, 100), (9, 110), (1, 100)]


async def test_an_unreadable_price_in_a_report_does_not_end_the_connection(scripted):
    _, client = await scripted(answers={"D": ["35=8|37=1|11={11}|17=1|150=0|39=0|44=MKT|14=0|151=5"]})
    order = await client.buy("Q", 5)
    assert (order.open, client.connected) == (5, True)
