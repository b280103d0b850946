"""Several files, symbols, windows, and the contracts that a file lists."""

from datetime import UTC, datetime

import pytest

from exchange.errors import UserError
from exchange.model.orders import BUY
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.notes import doubts_on
from tests.support.mbo import START_NS, write_dbn
from tests.support.recorded import Replayed

TWO = {1: "ES", 2: "NQ"}


def test_the_clock_starts_with_the_first_live_record_and_a_snapshot_is_there_already(tmp_path):
    path = write_dbn(tmp_path / "a.dbn", "-7200 A B 100 5 #1 snapshot event=-400000\n61.5 A B 99 1 #2")
    replay = Replayed([path])
    assert replay.venue.settings.start_time == datetime(2024, 3, 4, 14, 1, 1, tzinfo=UTC)
    assert replay.until(61).queue(BUY) == [(100, 5, False)]


def test_a_contract_that_the_venue_lacks_gets_the_tick_that_fits_its_orders(tmp_path):
    path = write_dbn(
        tmp_path / "a.dbn", "1 A B 95.5 1 #1 @2\n2 A B 95.4925 1 #2 @2\n3 A B 95.49 1 #3 @2", TWO
    )
    (_, listed) = Replayed([path]).venue.contracts
    assert (listed.symbol, str(listed.tick), listed.policy.name, listed.number) == ("NQ", "0.0025", "fifo", 2)


def test_an_instrument_with_no_name_is_found_by_its_security_id(tmp_path):
    contract = {"symbol": "MAR", "tick_size": 1, "matching": "fifo", "security_id": "77"}
    replay = Replayed([write_dbn(tmp_path / "a.dbn", "1 A B 100 5 #1 @77", {})], contracts=[contract])
    assert replay.until().queue(BUY, "MAR") == [(100, 5, False)]


def test_a_spread_recorded_without_its_legs_is_held_as_itself(tmp_path):
    contracts = [
        {"symbol": each, "tick_size": 1, "reference_price": 100, "matching": "fifo"} for each in "AB"
    ]
    path = write_dbn(tmp_path / "a.dbn", "1 A B -2 5 #1", {1: "AB"})
    replay = Replayed([path], contracts=contracts, spreads=[{"symbol": "AB", "legs": ["A", "B"]}])
    assert replay.venue.contracts[-1].legs is None


def test_a_price_off_the_venues_tick_names_its_record_unless_it_may_be_skipped(tmp_path):
    path = write_dbn(tmp_path / "a.dbn", "1 A B 100 5 #1\n2 A B 99.25 5 #2")
    with pytest.raises(
        UserError, match=r"a.dbn: record 2: the price 99.25 is not a multiple of the tick size of ES, 1\."
    ):
        Replayed([path])
    replay = Replayed([path], skip_invalid=True).until()
    assert (replay.queue(BUY), replay.skipped.lines()) == (
        [(100, 5, False)],
        ["left out, not valid: 1 (the first is record 2)"],
    )


def test_files_in_order_share_their_books_and_a_pattern_names_them_all(tmp_path):
    write_dbn(tmp_path / "1.dbn.zst", "1 A B 100 5 #1\n2 A B 100 6 #2")
    write_dbn(tmp_path / "2.dbn.zst", "90000 C B 100 5 #1")
    assert Replayed([tmp_path / "*.zst"]).until().queue(BUY) == [(100, 6, False)]


@pytest.mark.parametrize("names", [("late", "early"), ("early", "early")])
def test_files_out_of_order_or_given_twice_are_refused(tmp_path, names):
    write_dbn(tmp_path / "early", "1 A B 100 5 #1")
    write_dbn(tmp_path / "late", "9 C B 100 5 #1")
    with pytest.raises(UserError, match="Give the files in order of time, each once"):
        Replayed([tmp_path / name for name in names])


def test_a_patterns_files_are_played_in_the_order_of_their_data(tmp_path):
    for day in (9, 10):
        write_dbn(
            tmp_path / f"ES_{day}",
            [f"{day * 86_400} A B {day} 5 #{n}" + " snapshot" * (n < 2) for n in (1, 2)],
        )
    assert Replayed([tmp_path / "ES_*"]).until().queue(BUY) == [(10, 5, False)] * 2
    with pytest.raises(UserError, match="Give the files in order of time"):
        Replayed([tmp_path / "ES_10", tmp_path / "ES_9"])


@pytest.mark.parametrize(("day", "notes"), [("", 1), ("2024-03-04T", 0)])
def test_a_window_names_the_files_that_it_plays_and_says_that_a_time_of_day_is_taken_once(
    tmp_path, day, notes
):
    for n in range(3):
        write_dbn(tmp_path / str(n), [f"{n * 86_400} R N - 0", f"{n * 86_400 + 300} A B 100 5 #1"])
    recording = Replayed([tmp_path / "*"], choice=Choice((), f"{day}14:01", f"{day}14:03")).recording
    assert recording.name == str(tmp_path / "0")
    assert ["is taken once" in note for note in doubts_on(recording)] == [True] * notes


def test_files_of_different_instruments_are_merged_by_time(tmp_path):
    paths = [
        write_dbn(tmp_path / "es.dbn", "1 A B 100 5 #1\n9 C B 100 5 #1"),
        write_dbn(tmp_path / "nq.dbn", "2 A B 1 7 #1\n8 C B 1 7 #1", {1: "NQ"}),
    ]
    replay = Replayed(paths).until(5)
    assert (replay.queue(BUY), replay.queue(BUY, "NQ")) == ([(100, 5, False)], [(1, 7, False)])


def test_only_the_chosen_symbols_are_listed_and_a_wrong_one_is_named(tmp_path):
    path = write_dbn(tmp_path / "a.dbn", "1 A B 100.5 5 #1\n2 A B 7 1 #2 @2", TWO)
    assert list(Replayed([path], choice=Choice(("N*",))).recording.contracts) == ["NQ"]
    with pytest.raises(UserError, match=r"has no symbol 'NQQ'\. Did you mean 'NQ'"):
        Replayed([path], choice=Choice(("NQQ",)))


WINDOWED = """
    1 A B 100 5 #1
    2 A B 100 6 #2
    3 T A 100 2 #9 more
    3 F B 100 2 #1 more
    3 M B 100 3 #1
    70 A B 100 7 #3
    120 A B 100 8 #4
"""


@pytest.mark.parametrize(
    ("start", "end"),
    [("14:01", "14:02"), ("9:01-05:00", "09:02:00-05:00"), ("2024-03-04T14:01:00Z", "2024-03-04 14:02")],
)
def test_a_window_starts_with_the_book_as_it_stood_and_none_of_the_trades_before(tmp_path, start, end):
    replay = Replayed([write_dbn(tmp_path / "a.dbn", WINDOWED)], choice=Choice((), start, end))
    assert replay.player.next_ns() == START_NS + 60 * 10**9
    assert ([lots for _, lots, _ in replay.until().queue(BUY)], replay.trades()) == ([3, 6, 7], [])


def test_a_window_in_which_nothing_happens_still_has_its_book(tmp_path):
    replay = Replayed([write_dbn(tmp_path / "a.dbn", WINDOWED)], choice=Choice((), "14:00:10", "14:00:20"))
    assert [lots for _, lots, _ in replay.until().queue(BUY)] == [3, 6]


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("15:00", None, "runs from 2024-03-04T14:00:01.000000Z to 2024-03-04T14:02:00.000000Z"),
        (None, "09:30", "nothing is between"),
        ("14:01", "14:00:30", "nothing is between"),
        ("noon", None, "--from must be a time such as"),
    ],
)
def test_a_window_outside_the_file_is_refused(tmp_path, start, end, message):
    with pytest.raises(UserError, match=message):
        Replayed([write_dbn(tmp_path / "a.dbn", WINDOWED)], choice=Choice((), start, end))


def test_a_window_or_a_second_file_needs_market_data(tmp_path):
    (flow := tmp_path / "flow.csv").write_text("symbol,side,quantity,price\nES,buy,1,100\n")
    with pytest.raises(UserError, match="choose from market data"):
        Replayed([flow], choice=Choice(start="14:00"))
    with pytest.raises(UserError, match=r"flow\.csv is neither Databento's market data nor a LOBSTER"):
        Replayed([write_dbn(tmp_path / "a.dbn", WINDOWED), flow])


def test_a_file_of_best_prices_alone_is_refused(tmp_path):
    with pytest.raises(UserError, match="holds no orders; left out, records of the best price"):
        Replayed([write_dbn(tmp_path / "a.dbn", "1 A B 100 5 flags=64")])
