"""`pitsim venue`, from definitions and from market data."""

import gzip
import json
from decimal import Decimal

import pytest

from exchange.config import venue_from
from exchange.config.policies import parse_policy
from exchange.config.yaml_file import parse_yaml
from exchange.errors import UserError
from exchange.replay.opening import no_bar
from pitsim.analysis.drafting.drafter import draft_venue
from tests.support.definitions import defined, defined_legs, definition_bytes, transcoded
from tests.support.mbo import START_NS, write_dbn
from tests.support.server import run


def old_future(
    symbol, number, price, expiry="20160314", terms="969=0.25|996=BU|1142=K|1146=1|1147=5000|9787=1"
):
    events = f"864=2|865=5|866=20131213|1145=223000000|865=7|866={expiry}|1145=90100000"
    return f"35=d|52=20151220170440120|15=USD|48={number}|55=GROUP|107={symbol}|461=FCAXSX|{events}|{terms}|1150={price}|1151={symbol[:2]}"


def old_strategy(symbol, number, kind, legs, terms="969=0.25|1142=K|1022=GBX|1022=GBI|9787=1"):
    parts = "|".join(
        f"600=[N/A]|602={leg}|623={abs(ratio)}|624={1 if ratio > 0 else 2}" for leg, ratio in legs.items()
    )
    return f"35=d|48={number}|55=GROUP|107={symbol}|461=FMAXSX|555={len(legs)}|{parts}|762={kind}|{terms}|1151={symbol[:2]}"


INDEX = "969=25|996=IPNT|1142=F|1146=12.5|1147=50|9787=0.01"
SECDEF = [
    old_future("ZCK6", 2, 380.5, "20160513"),
    old_future("ZCH6", 1, 374.5),
    old_future("ZCN6", 3, 386, "20160714"),
    old_future("ZCZ5", 4, 370, "20151214"),
    old_future("ESH6", 5, 199200, terms=INDEX),
    old_future("ESM6", 6, 198500, "20160617", INDEX),
    old_strategy("ZCH6-ZCK6", 11, "SP", {1: 1, 2: -1}),
    old_strategy("ZC:BF H6-K6-N6", 12, "BF", {1: 1, 2: -2, 3: 1}, "969=0.25|1142=K|1022=GBX|9787=1"),
    old_strategy("ZCK6-ZCN6", 13, "EQ", {2: -1, 3: 1}),
    old_strategy("ZCZ5-ZCH6", 14, "SP", {4: 1, 1: -1}),
    old_strategy("ZC:SI", 15, "SI", {1: 11, 2: 9, 3: -10}),
    old_strategy("ESH6-ESM6", 16, "EQ", {5: -1, 6: 1}, "969=5|1142=F|9787=0.01"),
    "35=d|48=21|55=OZCH6 C0400|167=OOF|6937=OZC|969=0.125",
    "35=d|980=A|779=20151220160000000000|55=SR3H6|48=31|6937=SR3|167=FUT|15=USD|1142=A|969=0.25|9787=0.01|996=USD|1147=2500|"
    "1146=6.25|1150=9650.25|864=2|865=5|1145=20100101-21:30:00.000000000|865=7|1145=20160614-21:00:00.000000000",
]


def write_secdef(folder, lines=SECDEF):
    path = folder / "secdef.dat.gz"
    path.write_bytes(gzip.compress("".join(line.replace("|", "\x01") + "\x01\n" for line in lines).encode()))
    return path


def contracts_in(text):
    return {each.symbol: each for each in venue_from(parse_yaml(text, "v"), "v").contracts}


def test_definitions_become_a_venue_that_says_what_it_assumed_and_left_out(tmp_path):
    printed = run("venue", write_secdef(tmp_path))
    found = contracts_in(printed.stdout)
    futures = {
        symbol: (
            str(each.tick),
            each.tick.format(each.reference_price),
            each.point_value,
            each.security_id,
            each.strip,
        )
        for symbol, each in found.items()
        if not each.legs
    }
    assert list(futures) == ["ESH6", "ESM6", "SR3H6", "ZCH6", "ZCK6", "ZCN6"]
    assert futures["ESH6"] == ("0.25", "1992.00", 50, "5", "ES")
    assert futures["ZCH6"] == ("0.25", "374.50", 50, "1", "ZC")
    assert futures["SR3H6"] == ("0.0025", "96.5025", 2500, "31", "SR3")
    assert (found["ZCH6"].expiry_ns, found["SR3H6"].expiry_ns) == (1457946060 * 10**9, 1465938000 * 10**9)
    assert {symbol: (each.legs, each.implied) for symbol, each in found.items() if each.legs} == {
        "ZCH6-ZCK6": (("ZCH6", "ZCK6"), True),
        "ZCK6-ZCN6": (("ZCN6", "ZCK6"), True),
        "ZC:BF H6-K6-N6": (("ZCH6", "ZCK6", "ZCN6"), False),
    }
    assert found["ZCH6"].policy == parse_policy("cme,top.min=1,top.max=100,fifo_percent=40,levelling=true")
    assert found["ESH6"].policy == parse_policy("fifo,globex=true")
    assert printed.stdout.count("point_value: assumed") == 1
    assert "algorithm K; its settings are assumed" in printed.stdout
    assert "Instruments left out: 5\n" in printed.stdout
    for reason in ("expired", "lacks (SI)", "a leg that is not listed", "cannot be split", "'option'"):
        assert reason in printed.stderr


def test_products_are_chosen_and_a_missing_price_is_marked(tmp_path):
    path = write_secdef(tmp_path, [line.replace("|1150=380.5", "") for line in SECDEF])
    text = draft_venue([path], ["ZC"], False, no_bar).text()
    found = contracts_in(text)
    assert {each.strip for each in found.values()} == {"ZC"}
    assert found["ZCK6"].reference_price == found["ZCH6"].reference_price
    assert "reference_price: assumed to be a nearby month's" in text
    with pytest.raises(UserError, match="no product 'ZCC'"):
        draft_venue([path], ["ZCC"], False, no_bar)


@pytest.mark.parametrize("encoding", ["dbn", "csv"])
def test_databentos_definitions_give_strategies_even_with_no_prices(tmp_path, encoding):
    months = [
        defined(n, symbol, expiration=START_NS + n * 10**16) for n, symbol in enumerate(("SR3U7", "SR3Z7"), 1)
    ]
    spread = defined_legs(3, "SR3U7-SR3Z7", [(1, "SR3U7", 1), (2, "SR3Z7", -1)], secsubtype="SP", tick="0.5")
    stale = defined(1, "SR3U7", tick="0.01", ts_recv=START_NS - 10**12)
    encoded = definition_bytes([*months, *spread, *months, stale, defined(4, "SR3U7 C9700", kind="C")])
    (tmp_path / "definitions").write_bytes(encoded if encoding == "dbn" else transcoded(encoded, encoding))
    text = draft_venue([tmp_path / "definitions"], [], False, no_bar).text()
    found = contracts_in(text)
    assert [(each.point_value, each.legs) for each in found.values()] == [
        (2500, None),
        (2500, None),
        (2500, ("SR3U7", "SR3Z7")),
    ]
    assert found["SR3U7"].policy == parse_policy("cme,top.min=1,minimum=2")
    assert [str(each.tick) for each in found.values()] == ["0.005"] * 3
    assert "as a placeholder" in text
    assert "Instruments left out: 1\n" in text


def test_a_continuous_symbol_is_the_contract_that_its_definition_names(tmp_path):
    (tmp_path / "definitions").write_bytes(definition_bytes([defined(1, "SR3U7")]))
    data = write_dbn(tmp_path / "data.dbn", ["0 A B 96.5 10 #1", "1 A A 96.51 10 #2"], {1: "SR3.c.1"})
    found = contracts_in(draft_venue([tmp_path / "definitions", data], [], False, no_bar).text())
    assert [(symbol, each.tick.format(each.reference_price)) for symbol, each in found.items()] == [
        ("SR3U7", "96.505")
    ]


def test_a_symbol_stays_text(tmp_path):
    symbols = ["NO", "${HOME}", "a: {b} #c", "0700"]
    path = write_secdef(tmp_path, [old_future(symbol, n, 1) for n, symbol in enumerate(symbols)])
    assert sorted(contracts_in(draft_venue([path], [], False, no_bar).text())) == sorted(symbols)


@pytest.mark.parametrize(
    ("line", "error"),
    [
        (old_future("ZCU6", 9, "4,5"), "line 2.*'4,5' in tag 1150"),
        (old_future("ZCU6", 9, 4, "2016"), "line 2.*the time"),
        ("35=d|48=9|55=X|602=1|623=1", "line 2.*a leg without"),
        ("hello", "line 2.*not a security definition"),
    ],
)
def test_a_bad_definition_is_refused_with_its_line(tmp_path, line, error):
    with pytest.raises(UserError, match=error):
        draft_venue([write_secdef(tmp_path, [SECDEF[0], line])], [], False, no_bar)


def test_a_file_of_something_else_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("hello\n")
    with pytest.raises(UserError, match=r"notes\.txt holds neither"):
        draft_venue([tmp_path / "notes.txt"], [], False, no_bar)


@pytest.mark.plain_only
def test_market_data_gives_the_policy_and_traders_who_trade(tmp_path):
    strip = {
        "product": "P",
        "tick_size": 0.005,
        "matching": "pro_rata",
        "months": {"Z27": 97.5, "H28": 97.55},
    }
    known = {"strips": [strip], "background": {"reactive": [{"product": "P", "orders_per_minute": 60}]}}
    (tmp_path / "known.yaml").write_text(json.dumps(known))
    run("simulate", tmp_path / "known.yaml", "--duration", 900, "--mbo", tmp_path / "p.dbn.zst")
    printed = run("venue", tmp_path / "p.dbn.zst")
    found = contracts_in(printed.stdout)
    assert [
        (each.symbol, each.strip, Decimal(str(each.tick)), each.policy.name) for each in found.values()
    ] == [(symbol, "P", Decimal("0.005"), "pro_rata") for symbol in ("P-Z27", "P-H28")]
    assert "found by the audit's search" in printed.stdout
    assert "Simulated" in printed.stderr
    (tmp_path / "fitted.yaml").write_text(printed.stdout)
    simulated = json.loads(run("simulate", tmp_path / "fitted.yaml", "--duration", 120, "--json").stdout)
    assert all(each["volume"] > 0 for each in simulated["contracts"])
