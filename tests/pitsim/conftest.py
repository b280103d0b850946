import json

import pytest

import pitsim

CONTRACT = {"symbol": "X", "tick_size": 1, "reference_price": 100, "matching": "fifo"}


@pytest.fixture
def play(tmp_path):
    """One run against some rows of `seconds,participant,action,id,side,quantity,price`, all in X."""

    def play(algorithm, *rows, venue=None, **options):
        (tmp_path / "venue.yaml").write_text(json.dumps({"contracts": [CONTRACT]} | (venue or {})))
        lines = [f"{row},X" for row in rows or ["0,M,new,b,buy,1,90", "0,M,new,s,sell,1,110"]]
        (tmp_path / "flow.csv").write_text(
            "\n".join(["seconds,participant,action,id,side,qty,price,symbol", *lines])
        )
        options = {"venue": tmp_path / "venue.yaml", "flow": tmp_path / "flow.csv", "duration": 100} | options
        (run,) = pitsim.backtest(algorithm, **options)["runs"]
        return run

    return play
