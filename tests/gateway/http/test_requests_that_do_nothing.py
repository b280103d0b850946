"""A request that cannot do what it says must not pass for one that did."""

import pytest

from pitsim import Rejected
from tests.support.priced_curve import A_MINUTE_TO_EXPIRY, H27, M27


def test_an_amendment_that_changes_nothing_says_so(server):
    path = f"/api/orders/{server.api.buy('X', 5, 99)['order_id']}"
    for same in {}, {"price": None}, {"price": "99.00", "quantity": 5}:
        assert server.api.request("PATCH", path, same)["reason"].startswith("Nothing was changed")
    for change in {"quantity": 4}, {"display_quantity": 2}, {"price": "98.00"}:
        assert server.api.request("PATCH", path, change).items() >= (change | {"reason": None}).items()


def test_a_triggered_stops_stop_price_cannot_be_amended(server):
    api, stop = server.api, {"symbol": "X", "side": "buy", "quantity": 5, "price": 101, "stop_price": 101}
    path = f"/api/orders/{api.request('POST', '/api/orders', stop)['order_id']}"
    api.sell("X", 1, 101, participant="A")
    api.buy("X", 1, 101, participant="B")
    with pytest.raises(Rejected, match="the stop has been triggered"):
        api.request("PATCH", path, {"stop_price": 102})
    assert api.request("PATCH", path, {"stop_price": 101, "quantity": 4})["open"] == 4


def test_a_request_that_names_an_earlier_epoch_is_refused(server):
    api = server.api
    old, new = api.request("GET", "/api/status")["epoch"], api.request("POST", "/api/reset")["epoch"]
    order_id = api.buy("X", 5, 99)["order_id"]
    trade_id = api.sell("X", 1, 99, participant="B")["trades"][0]["trade_id"]
    for method, path, body in [
        ("PATCH", f"orders/{order_id}", {"quantity": 2}),
        ("DELETE", f"orders/{order_id}", None),
        ("POST", f"trades/{trade_id}/bust", None),
        ("POST", "phase", {"phase": "closed"}),
    ]:
        with pytest.raises(Rejected, match="has been reset"):
            api.request(method, f"/api/{path}?epoch={old}", body)
    assert api.request("GET", f"/api/orders/{order_id}?epoch={new}")["open"] == 4


def test_an_expired_contract_cannot_be_opened(start):
    api = start(**A_MINUTE_TO_EXPIRY).api
    api.advance(61)
    with pytest.raises(Rejected, match=f"{H27} has expired, and stays closed"):
        api.set_phase("open", H27)
    api.set_phase("closed", H27)
    api.set_phase("halted", H27, M27)
    assert [api.book(symbol)["phase"] for symbol in (H27, M27)] == ["closed", "halted"]
