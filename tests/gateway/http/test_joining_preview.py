import pytest

from pitsim import Rejected

ORDER = {"symbol": "NEAR", "side": "buy", "quantity": 20, "price": 99, "participant": "ME"}


def test_a_passive_order_is_told_its_share_and_then_gets_it(server):
    api = server.api
    for symbol, lots, price in [("FAR", 40, 100), ("S", 40, -1), ("NEAR", 20, 99), ("NEAR", 3, 100)]:
        api.buy(symbol, lots, price)
    assert api.request("POST", "/api/previews", ORDER | {"incoming": [43, 3]})["joining"] == {
        "ahead": 3,
        "priority": False,
        "shares": [{"incoming": 3, "lots": 0}, {"incoming": 43, "lots": 10}],
        "reason": None,
    }
    assert api.request("POST", "/api/previews", ORDER)["joining"]["shares"][-1] == {
        "incoming": 83,
        "lots": 20,
    }
    api.request("POST", "/api/orders", ORDER)
    api.sell("NEAR", 43, 99)
    assert api.position("ME", "NEAR") == 10


def test_an_order_that_would_not_rest_is_not_joining(server):
    assert server.api.request("POST", "/api/previews", ORDER | {"time_in_force": "ioc"})["joining"] is None


@pytest.mark.parametrize("incoming", [[], [0], [1] * 21, "many"])
def test_bad_sizes_are_refused(server, incoming):
    with pytest.raises(Rejected, match="incoming"):
        server.api.request("POST", "/api/previews", ORDER | {"incoming": incoming})
