from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from pitsim import ClientError, Rejected
from tests.support.fix import buy, cancel, expect, now, sell


@pytest.fixture
def api(server):
    return server.api


def test_a_book_shows_its_queues(api):
    api.buy("NEAR", 60, 99, participant="Zoë", client_order_id="z")
    api.buy("NEAR", 5, 99)
    api.buy("FAR", 3, 100)
    api.buy("S", 9, -1)
    (level,) = api.book("NEAR")["bids"]
    assert (level["price"], level["quantity"], level["orders"], level["implied"]) == ("99", 65, 2, 3)
    assert [(o["participant"], o["quantity"], o["priority"]) for o in level["queue"]] == [
        ("Zoë", 60, True),
        ("MARKET", 5, False),
    ]


def test_acting_as_a_session_reports_to_it(server, api):
    a = server.logon()
    order_id = api.buy("X", 5, "99", participant="A", client_order_id="mine")["order_id"]
    assert api.request("PATCH", f"/api/orders/{order_id}", {"quantity": 3})["open"] == 3
    expect(
        a.ask(cancel("c", "mine"), buy("b", 1, "9"), buy("p", 1, "9", "P")),
        "11=mine|150=0",
        "150=5|38=3",
        "150=4",
        "150=0",
        "150=0",
    )
    assert api.request("DELETE", "/api/orders?participant=A&symbol=P") == {"cancelled": 1}
    expect(a.ask(), "11=p|150=4|58=pulled by the exchange")
    assert api.request("GET", f"/api/orders/{order_id}")["status"] == "cancelled"


def test_positions_and_profit(api):
    api.sell("X", 10, "100", participant="M")
    api.buy("X", 10, participant="T")
    api.buy("X", 4, "101.5", participant="M")
    api.sell("X", 4, participant="T")
    maker, taker = api.request("GET", "/api/participants")
    assert taker["positions"] == [{"symbol": "X", "position": 6, "bought": 10, "sold": 4, "profit": "15.00"}]
    assert maker["profit"] == "-15.000"


def test_the_explanation_of_an_implied_trade_and_its_preview(api):
    for symbol, lots, price in [("FAR", 10, 100), ("FAR", 10, 100), ("S", 30, -1), ("NEAR", 40, 99)]:
        api.buy(symbol, lots, price)
    preview = api.request(
        "POST", "/api/previews", {"symbol": "NEAR", "side": "sell", "quantity": 12, "price": 99}
    )
    assert api.trades() == []
    api.sell("NEAR", 12, 99)
    explained = api.request("GET", f"/api/trades/{api.trades(symbol='FAR')[0]['trade_id']}/explanation")
    assert explained["aggregates"] == [
        {"books": ["S", "FAR"], "size": 20, "lots": 4},
        {"books": [], "size": 40, "lots": 8},
    ]
    far = explained["levels"][-1]
    assert (far["working"]["weights"], far["working"]["fills"]) == (["300", "100"], [3, 1])
    assert {"policy": "FIFO", "fills": [4, 0]} in far["alternatives"]
    assert (preview["filled"], preview["matches"][0]["levels"]) == (12, explained["levels"])


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("GET", "/api/books/NEER", None, "404", "Did you mean 'NEAR'"),
        ("GET", "/api/orders/5", None, "404", "No order 5"),
        ("GET", "/api/orders/" + "9" * 30, None, "422", "order_id"),
        ("GET", "/api/trades/10000000001/explanation", None, "404", "No trade"),
        ("POST", "/api/orders", {"price": "1.1"}, "422", "tick size"),
        ("POST", "/api/orders", {"quantity": 0}, "422", "quantity"),
        ("POST", "/api/orders", {"client_order_id": "a\x0138=9"}, "422", "client_order_id"),
        ("POST", "/api/orders", {"participant": "\ud800"}, "422", "participant"),
        ("POST", "/api/orders", {"symbol": "\ud800"}, "404", "No contract"),
        ("POST", "/api/orders", {"quantity": True}, "422", "quantity: must be a number"),
        ("POST", "/api/clock/advance", None, "422", "Content-Type"),
        ("POST", "/api/orders", {"prise": 1}, "422", "prise"),
        ("POST", "/api/orders", {"symbol": "x" * 70_000}, "413", "at most"),
        ("POST", "/api/clock/advance", {"seconds": -1}, "422", "seconds"),
        ("POST", "/api/sessions/A/faults", {"dorp": 1}, "422", "dorp"),
    ],
)
def test_a_bad_request_names_its_cause(api, method, path, body, status, words):
    order = {"symbol": "X", "side": "buy", "quantity": 1} if path == "/api/orders" else {}
    with pytest.raises(Rejected, match=words) as caught:
        api.request(method, path, body and order | body)
    assert caught.value.code == status


def test_suspension(server, api):
    a = server.logon()
    api.request("PUT", "/api/sessions/A/suspension")
    expect(a.until_closed(), "35=5|58=This session has been suspended")
    assert "is suspended" in server.connect().logon()[58]
    assert api.request("GET", "/api/notes")[0]["event"] == "logon refused"
    api.request("DELETE", "/api/sessions/A/suspension")
    server.logon()
    (row,) = api.request("GET", "/api/sessions")
    assert (row["connected"], row["suspended"], row["next_in"]) == (True, False, 2)


def test_a_reset_starts_everything_again(server, api):
    a = server.logon()
    first = a.ask(buy("a", 5, "100"), sell("b", 1, "100"))
    api.fault("A", reject=1)
    api.request("POST", "/api/reset")
    expect(a.until_closed(), "35=5|58=The exchange has been reset")
    assert (api.book("X")["bids"], api.trades(), api.request("GET", "/api/participants")) == ([], [], [])
    a = server.connect()
    assert a.logon("")[34] == "1"
    expect(a.ask(buy("a", 5, "100")), first[0].show(150, 37, 17))


def test_metrics(server, api):
    a = server.logon()
    a.ask(buy("a", 5, "100"), sell("b", 1, "100"), buy("c", 0, "1"))
    api.request("GET", "/metrics")  # A scrape must change nothing for the next.
    families = text_string_to_metric_families(api.request("GET", "/metrics"))
    values = {s.name + s.labels.get("kind", ""): s.value for family in families for s in family.samples}
    assert [
        values[f"pitsim_{name}"] for name in ("orders_total", "fills_total", "sessions", "open_orders")
    ] == [2, 1, 1, 1]
    assert (
        min(
            values[f"pitsim_{name}"]
            for name in ("rejects_totalrequest", "mailbox_depth", "latency_seconds_count")
        )
        >= 1
    )


def test_openapi_describes_the_routes(api):
    paths = api.request("GET", "/openapi.json")["paths"]
    assert {"/api/books/{symbol}", "/api/reset", "/api/trades/{trade_id}/explanation"} <= paths.keys()


def test_requests_that_arrive_together_while_the_routes_are_loading_are_all_answered(start):
    server = start()
    a = server.logon()
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(lambda path: server.api.request("GET", path), ["/healthz", "/api/books/X"] * 3)
        expect(a.ask(buy("a", 1, 100, "P")), "150=0")
        assert [each.get("status") or each["symbol"] for each in answers] == ["ok", "X"] * 3
    assert server.api.request("GET", "/healthz") == {"status": "ok"}


def test_a_self_trade_moves_the_profit_but_not_the_marked_profit(api):
    api.sell("X", 10, 101), api.buy("X", 1, 99), api.sell("X", 1, 104)
    api.buy("X", 10, 101, participant="A")

    def profits():
        (row,) = [each for each in api.request("GET", "/api/participants") if each["participant"] == "A"]
        return row["profit"], row["marked_profit"], row["marks"]["X"]["mark"]

    assert profits() == ("0.000", "5.000", "101.50")
    api.sell("X", 1, 103, participant="A"), api.buy("X", 1, 103, participant="A")
    assert profits() == ("20.000", "5.000", "101.50")


def test_paging_gives_every_trade_once_in_order(start):
    background = {
        "market_makers": [{"name": "M"}, {"name": "N"}],
        "takers": [{"name": "T", "orders_per_minute": 900}],
    }
    api = start("--clock", "manual", background=background).api
    api.buy("X", 1, 200, participant="EARLY")
    api.advance(400)

    def every(query, limit):
        found = api.request("GET", f"/api/trades?limit={limit}&{query}")
        while page := api.request("GET", f"/api/trades?limit={limit}&{query}&before={found[-1]['trade_id']}"):
            found += page
        return found

    trades = every("", 1000)
    made = float(api.request("GET", "/metrics").split("\npitsim_fills_total ")[1].split()[0])
    assert len({each["trade_id"] for each in trades}) == len(trades) == made > 2000
    assert [each["time"] for each in trades] == sorted((each["time"] for each in trades), reverse=True)
    assert every("symbol=P", 77) == [each for each in trades if each["symbol"] == "P"]
    assert every("participant=EARLY", 5) == trades[-1:]


def test_an_id_is_taken_and_comes_free_alike_over_http_and_fix(start):
    server = start("--clock", "manual")
    api, a = server.api, server.logon()

    def is_free_over_http(name):
        order = {"participant": "A", "symbol": "X", "side": "buy", "quantity": 1, "client_order_id": name}
        try:
            return bool(api.request("POST", "/api/orders", order))
        except ClientError as error:
            assert "used that client_order_id" in str(error)  # noqa: PT017
            return False

    a.ask(
        buy("live", 1, "99", extra="59=1"),
        buy("ended", 1, "99", extra="59=3"),
        f"35=q|11=mass|530=1|55=P|60={now()}",
    )
    assert [is_free_over_http(name) for name in ("live", "ended", "mass")] == [False] * 3
    api.request("POST", "/api/clock/advance", {"seconds": 3 * 86_400})
    assert [is_free_over_http(name) for name in ("live", "ended", "mass")] == [False, True, True]
    expect(a.ask(buy("ended", 1, "99"))[-1:], "150=8|103=6")
