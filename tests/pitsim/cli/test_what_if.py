import json
import os
import re

from tests.support.server import run


def test_one_seed_gives_the_same_bytes_in_any_process():
    def simulate(seed, hash_seed):
        return run(
            "simulate",
            "stir-live",
            "--seed",
            seed,
            "--duration",
            60,
            "--json",
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
        ).stdout

    first = simulate(7, "1")
    assert first == simulate(7, "2")
    assert json.loads(first)["digest"] != json.loads(simulate(8, "1"))["digest"]
    assert (
        sum(row["position"] for each in json.loads(first)["participants"] for row in each["positions"]) == 0
    )


def test_a_venue_without_traders_gets_the_stock_ones():
    assert re.search(r"stock traders.*MM-WHALE", run("simulate", "stir", "--duration", 10).stdout, re.S)


def test_compare_gives_the_published_shares_and_a_page_that_stands_alone(tmp_path):
    rows = ["0,<b>1,buy,100", "1,B,buy,100", "2,C,buy,200", "10,T,sell,140"]
    (tmp_path / "flow.csv").write_text(
        "time,participant,side,quantity,symbol,price\n" + "".join(f"{row},FIFO,100\n" for row in rows)
    )
    arguments = "compare", "--flow", tmp_path / "flow.csv", "-p", "pro_rata", "-p", "time_pro_rata:rank"
    plain, ranked = json.loads(run(*arguments, "--json", "--html", tmp_path / "page.html").stdout)[
        "policies"
    ].values()
    assert [row["lots_filled"] for row in plain["participant"].values()] == [35, 35, 70]
    first = {
        "lots_rested": 100,
        "lots_filled": 60,
        "fill_share": 0.428571,
        "fill_rate": 0.6,
        "time_to_fill_s": 10.0,
    }
    assert (ranked["queue_position"]["1st"], ranked["order_size"]["200-999"]["fill_rate"]) == (first, 0.2)
    assert re.search(r"<b>1 +25.00% +42.86%", run(*arguments).stdout)
    page = (tmp_path / "page.html").read_text()
    assert page.count("<svg") == 9
    assert "&lt;b&gt;1" in page
    assert not re.search(r"<b>|<script|src=|href=|http", page)
