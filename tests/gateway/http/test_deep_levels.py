from exchange.book.level import DEEP
from tests.support.fix import buy


def join(server, symbol, sizes):
    server.logon().ask(*[buy(f"b{n}", size, 100, symbol) for n, size in enumerate(sizes)])


def latest_level(api):
    (level,) = api.request("GET", f"/api/trades/{api.trades()[0]['trade_id']}/explanation")["levels"]
    return level


def test_a_deep_level_is_explained_by_an_excerpt_and_so_is_its_preview(server):
    join(server, "FAR", [1] * 300 + [400] + [1] * 300)
    order = {"symbol": "FAR", "side": "sell", "quantity": 2, "price": 100}
    preview = server.api.request("POST", "/api/previews", order)
    server.api.sell("FAR", 2, 100)
    level = latest_level(server.api)
    assert level["excerpt"] == {
        "orders": 601,
        "quantity": 1000,
        "places": [1, 2, 3, 4, 301],
        "ahead": [0, 1, 2, 3, 300],
    }
    assert (level["unlisted"], level["orders"][-1]["client_order_id"]) == (596, "b300")
    working = level["working"]
    assert (working["weights"][-1], working["fills"]) == (str(700**2 - 300**2), [1, 0, 0, 0, 1])
    assert working["steps"][0]["rule"].startswith("weight × 2 / 1,000,000")
    assert level["alternatives"] == [{"policy": "FIFO", "fills": [1, 1, 0, 0, 0]}]
    assert preview["matches"][0]["levels"] == [level]


def test_a_level_that_is_not_deep_is_explained_whole(server):
    join(server, "FAR", [2] * DEEP)
    server.api.sell("FAR", 2, 100)
    level = latest_level(server.api)
    assert (len(level["orders"]), len(level["alternatives"]), "excerpt" in level) == (DEEP, 4, False)


def test_a_deep_fifo_queue_shows_no_other_policy(server):
    join(server, "X", [2] * (DEEP + 1))
    server.api.sell("X", 2, 100)
    level = latest_level(server.api)
    assert (len(level["orders"]), level["alternatives"]) == (13, [])
