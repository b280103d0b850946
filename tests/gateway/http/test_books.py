from gateway.http.books import MAX_FOLLOWED
from tests.support.fix import buy


def test_a_followed_participants_orders_are_listed_however_deep_they_stand(server):
    crowd = server.logon("CROWD")
    crowd.ask(*[buy(f"a{n}", 2, 100) for n in range(150)])
    server.api.request(
        "POST",
        "/api/orders",
        {
            "participant": "Zoë",
            "symbol": "X",
            "side": "buy",
            "quantity": 9,
            "price": 100,
            "display_quantity": 3,
        },
    )
    crowd.ask(buy("behind", 2, 100))
    server.api.buy("X", 1, 100, participant="Zoë")

    def places(query):
        (level,) = server.api.request("GET", f"/api/books/X?queue=2&{query}")["bids"]
        return [(order["place"], order["lots_ahead"]) for order in level["queue"]]

    assert places("") == [(1, 0), (2, 2)]
    assert places("follow=Zo%C3%AB") == [(1, 0), (2, 2), (151, 300), (153, 305)]
    both = places("follow=Zo%C3%AB&follow=CROWD")
    assert (len(both), both[-1]) == (2 + MAX_FOLLOWED + 2, (153, 305))
