import json

import pytest

from exchange.allocation import Priority
from exchange.allocation.pro_rata import ProRata
from exchange.allocation.time_pro_rata import TimeProRata
from exchange.config import ConfigError, bundled_venues, load_venue

VENUE = """\
# Café
contracts:
  - symbol: NO
    tick_size: "0.005"
    reference_price: 97.5
    matching: {algorithm: Pro-Rata, priority: {collar: "50", cap: 500}}
  - symbol: 0700
    tick_size: 0.005
    reference_price: 97.55
    matching: FIFO
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "v.yaml").write_bytes(text.encode(encoding))
        return load_venue(str(tmp_path / "v.yaml"))

    return load


@pytest.fixture
def complaint(load, tmp_path):
    def complaint(text, encoding="utf-8"):
        with pytest.raises(ConfigError) as caught:
            load(text, encoding)
        return str(caught.value).replace(f"{tmp_path}/", "")

    return complaint


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_loads_as_meant_however_it_was_saved(load, encoding, newline):
    first, second = load(VENUE.replace("\n", newline), encoding).contracts
    assert (first.symbol, str(first.tick), first.reference_price) == ("NO", "0.005", 19500)
    assert first.policy == ProRata(priority=Priority(50, 500))
    assert (second.symbol, second.policy.name) == ("0700", "fifo")


def test_json_loads_even_with_tabs_and_exponents(load):
    venue = {"contracts": [{"symbol": "X", "tick_size": 1e-05, "matching": {"algorithm": "fifo"}}]}
    assert str(load(json.dumps(venue, indent="\t")).contracts[0].tick) == "0.00001"


def test_anchors_and_merges(load):
    text = "contracts:\n- &a {symbol: A, tick_size: 1, matching: fifo}\n- {<<: *a, symbol: B}\n"
    assert [contract.symbol for contract in load(text).contracts] == ["A", "B"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("tick_size: 0.005", "tick-size: 0.005", "8: contracts[1].tick-size: unknown key. Did you mean 'tick_size'?"),
        ("collar", "colar", "6: contracts[0].matching.priority.colar: unknown key. Did you mean 'collar'?"),
        ("Pro-Rata", "pro_rate", "6: contracts[0].matching.algorithm: 'pro_rate' is not known. Did you mean 'pro_rata'?"),
        ("Pro-Rata", "fifo", "6: contracts[0].matching.priority: unknown key. It belongs to pro_rata and time_pro_rata."),
        ("    matching: FIFO\n", "", "7: contracts[1].matching: is missing. Add it."),
        ("97.55", "", "9: contracts[1].reference_price: has no value. Give it one, or remove the line."),
        ("97.55", "97,55", "9: contracts[1].reference_price: must be a number, not '97,55'. Use a decimal point and no commas."),
        ("0700", "NO", "7: contracts[1].symbol: duplicate symbol 'NO'. Rename one."),
        ("0700", "“X”", "7: contracts[1].symbol: holds '“'. FIX needs printable ASCII here."),
        ("cap: 500", "cap: 0", "6: contracts[0].matching.priority.cap: must be greater than or equal to 1, not '0'."),
        ("FIFO", "{algorithm: time_pro_rata, time_weight: 17}", "10: contracts[1].matching.time_weight: must be less than or equal to 16, not '17', or else 'rank'"),
        ("# Café", "contracts: []", "2: contracts: is given twice (first on line 1). Keep one."),
        ("# Café", "schedule: {time_zone: Europe/Londn, open: 8:00, close: 9:00}", "1: schedule.time_zone: 'Europe/Londn' is not a time zone such as Europe/London. Did you mean 'Europe/London'?"),
        ("# Café", "schedule: {open: 8am, close: 9:00}", "1: schedule.open: must be a time of day on the 24-hour clock, such as 07:30."),
        ("# Café", "schedule: {pre_open: 8:30, open: 8:00, close: 9:00}", "1: schedule: pre_open, auction, open and close must come in that order, within 24 hours."),
        ("# Café", "protections: {self_trade: cancel}", "1: protections.self_trade: 'cancel' is not known. Did you mean 'cancel_both'?"),
        ("# Café", "sessions: [{comp_id: A}, {comp_id: C, drop_copy_of: [B]}]", "1: sessions[1].drop_copy_of: 'B' must be another of the sessions, named once. Choose from: A."),
        ("# Café", "clock: fast", "1: clock: must be real, manual, or a speed such as 60, not 'fast'."),
        ("# Café", "books: {N0: {}}", "1: books.N0: is not a listed symbol. Choose from: NO, 0700."),
        ("# Café", "books: {NO: {bid: {}}}", "1: books.NO.bid: unknown key. Did you mean 'bids'?"),
        ("# Café", "books: {NO: {bids: {2: [1]}, offers: {1: [1]}}}", "1: books.NO: is crossed: 2 is bid and 1 offered."),
        ("# Café", "background: {takers: [{name: T, sise: 1}]}", "1: background.takers[0].sise: unknown key. Did you mean 'size'?"),
        ("# Café", "background: {takers: [{name: T, symbols: [Z*]}]}", "1: background.takers[0].symbols: 'Z*' matches no contract. Choose from: NO, 0700."),
        ("# Café", "sessions:", "1: sessions: has no value. Give it one, or remove the line."),
        ("# Café", "comp_id: ${NOT_SET}", "1: comp_id: the environment variable NOT_SET is not set"),
        ("# Café", "sessions: [{comp_id: A}, {comp_id: A}]", "1: sessions[1].comp_id: duplicate session 'A'. Keep one."),
    ],
)  # fmt: skip
def test_a_mistake_is_named_with_its_line_and_key(complaint, old, new, expected):
    assert complaint(VENUE.replace(old, new)) == f"v.yaml:{expected}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the file is empty"),
        ("just words", "must be keys and values"),
        ("comp_id: X", "needs from 1 to"),
        ("contracts:\n\t- x", "v.yaml:2: not valid YAML"),
        (f"```yaml\n{VENUE}```", "belong to Markdown"),
        ("a: 1\nb: \x07", "v.yaml:2: holds the control character"),
        (VENUE.replace("97.55", "97.551"), "nearest are 97.550 and 97.555"),
        (VENUE.replace('"0.005"', "0"), "tick_size: must be greater"),
        (VENUE.replace('"0.005"', "1e999999999"), "tick_size: must be less"),
        (VENUE.replace('"0.005"', "nan"), "finite"),
        ("#" * 2_000_000, "larger than the limit"),
        ("a: " + "[" * 500, "nested deeper than the limit"),
        (f"a: &a {'x' * 100_000}\ncontracts: [{'*a,' * 50_000}]", "more than 4,000,000 characters"),
        (f"a: &a {'x' * 100_000}\ncontracts: [{'{*a : 1},' * 50_000}]", "more than 4,000,000 characters"),
        (f"a: &a '{'${PATH}' * 1000}'\ncontracts: [{'*a,' * 500}]", "more than 4,000,000 characters"),
        ("a: &a [*a]", "nested, with its aliases"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "expands",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_no_venue_says_why(complaint, text, words):
    assert words in complaint(text)


def test_a_password_comes_from_the_environment_and_is_never_shown(load, complaint, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter2")
    venue = load(VENUE + "sessions:\n  - comp_id: A\n    password: ${SECRET}\n    begin_string: fix44")
    (session,) = venue.settings.sessions
    assert (session.password.get_secret_value(), session.begin_string) == ("hunter2", "FIX.4.4")
    assert "hunter2" not in repr(venue)
    assert "hunter2" not in complaint(VENUE + "sessions:\n  - password: hunter2: x")
    assert "not valid UTF-8" in complaint(VENUE + "sessions: [{comp_id: A, password: é}]", "cp1252")


@pytest.mark.parametrize(
    ("change", "spreads", "words"),
    [
        (("", ""), "[NO, 0701]", "unknown leg '0701'. Did you mean '0700'?"),
        (("", ""), "[NO, NO]", "both legs"),
        (("", ""), "[NO]", "must have at least 2 items"),
        (("tick_size: 0.005", "tick_size: 0.002"), "[NO, 0700]", "not multiples of each other"),
        (("    reference_price: 97.55\n", ""), "[NO, 0700]", "'0700' has no reference_price"),
        (("", ""), "[NO, 0700]}, {symbol: T, legs: [0700, NO]", "already has the spread 'S'"),
        (("", ""), "[NO, 0700]}, {symbol: T, legs: [S, NO]", "itself a spread"),
    ],
)
def test_a_spread_that_cannot_work_says_why(complaint, change, spreads, words):
    assert words in complaint(VENUE.replace(*change) + f"spreads: [{{symbol: S, legs: {spreads}}}]")


def test_a_spread_takes_its_near_legs_policy(load):
    near, _, spread = load(VENUE + "spreads: [{symbol: S, legs: [NO, 0700]}]").contracts
    assert (spread.policy, spread.tick, spread.reference_price) == (near.policy, near.tick, -10)


@pytest.mark.parametrize(
    ("spreads", "listed"), [("none", ""), ("adjacent", "P-A-B P-B-C"), ("all", "P-A-B P-A-C P-B-C")]
)
def test_a_strip_lists_its_months_and_spreads(load, spreads, listed):
    text = f"strips: [{{product: P, tick_size: 1, matching: fifo, months: {{A: 1, B: 2, C: 3}}, spreads: {spreads}}}]"
    assert [contract.symbol for contract in load(text).contracts] == ["P-A", "P-B", "P-C", *listed.split()]


@pytest.mark.parametrize(
    ("venue", "symbol", "tick", "policy"),
    [
        ("stir", "EURIBOR-H27", "0.005", TimeProRata(2, Priority(50, 500))),
        ("stir", "STERLING-H27", "0.01", TimeProRata(4, Priority(50, 500))),
        ("stir", "EUROSWISS-H27-Z27", "0.01", TimeProRata(4, Priority(25, 250))),
        ("liffe-2007", "EURIBOR-H08", "0.005", TimeProRata("rank", Priority(50, 500))),
    ],
)
def test_bundled_venues_have_the_published_parameters(venue, symbol, tick, policy):
    contract = {contract.symbol: contract for contract in load_venue(venue).contracts}[symbol]
    assert (str(contract.tick), contract.policy) == (tick, policy)


@pytest.mark.parametrize("name", bundled_venues())
def test_every_bundled_venue_loads(name):
    assert load_venue(name).contracts


def test_a_mistyped_venue_name_gets_a_suggestion():
    with pytest.raises(ConfigError, match="Did you mean 'stir'"):
        load_venue("stri")
