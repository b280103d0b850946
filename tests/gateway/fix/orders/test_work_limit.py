"""The heaviest requests, against a real exchange. `make bench ARGS=heavy` times them."""

import json

from tests.support.fix import buy, sell


def test_a_sweep_of_icebergs_is_cut_short_and_so_is_its_preview_and_the_store_restarts(start, tmp_path):
    server = start("--data-dir", tmp_path / "data")
    maker = server.logon("M")
    maker.ask(*(sell(n, 1000, 100, "FAR", extra="111=1") for n in range(300)))
    maker.logout()
    sweep = {"symbol": "FAR", "side": "buy", "quantity": 300_000, "price": 100}
    preview = server.api.request("POST", "/api/previews", sweep)
    assert (preview["filled"], len(preview["matches"]), preview["unexplained"]) == (12_000, 8, 32)
    assert len(json.dumps(preview)) < 2_000_000
    last = server.logon("T").ask(buy("sweep", 300_000, 100, "FAR"))[-1]
    assert last.show(150, 14, 151) == "150=4|14=12000|151=0"
    assert last[58].startswith("work limit reached")
    server.kill()
    assert start("--data-dir", tmp_path / "data").api.position("T", "FAR") == 12_000


def test_stops_into_a_deep_level_are_cancelled_once_the_limit_is_reached(server):
    a = server.logon()
    a.ask(*(sell(n, 100, 100, "FAR") for n in range(2000)))
    a.ask(*(buy(f"stop{n}", 1, None, "FAR", extra="40=3|99=100") for n in range(2000)))
    cancelled = [report for report in a.ask(buy("go", 1, 100, "FAR")) if report[150] == "4"]
    assert len(cancelled) == 2001 - 250_000 // 2000
    assert all(report[58].startswith("work limit reached") for report in cancelled)
