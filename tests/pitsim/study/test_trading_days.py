"""--each-file, with days on which there was no market."""

import pytest

import pitsim
from pitsim.cli.backtest_tables import print_results
from tests.support.mbo import write_dbn

SNAPSHOT = ["0 A B 99 10 #1 snapshot", "0 A A 101 10 #2 snapshot"]
QUOTES = ["1 A B 98 1 #3", "7200 A B 97 1 #4"]


def trade(seconds):
    return [f"{seconds} {action} more" for action in ("T A 99 1 #9", "F B 99 1 #1")] + [
        f"{seconds} C B 99 1 #1"
    ]


DAYS = {
    "open": [*SNAPSHOT, QUOTES[0], *trade(5), *trade(4000), QUOTES[1]],
    "half": [*SNAPSHOT, QUOTES[0], *trade(5), QUOTES[1]],
    "late": [*SNAPSHOT, QUOTES[0], *trade(4000), QUOTES[1]],
    "quiet": [*SNAPSHOT, *QUOTES],
    "sunday": SNAPSHOT,
    "empty": [],
}


async def take(client):
    await client.buy("ES", 2)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, lines in DAYS.items():
        write_dbn(tmp_path / name, lines)
    write_dbn(tmp_path / "other", DAYS["open"], {1: "NQ"})
    (tmp_path / "blank").write_text("")
    (tmp_path / "damaged").write_bytes((tmp_path / "open").read_bytes()[:-9])
    return lambda names, **options: pitsim.backtest(take, flow=names.split(), each_file=True, **options)


@pytest.mark.parametrize(
    ("options", "played"),
    [
        ({}, ["open", "half", "late"]),
        ({"start": "15:00"}, ["open", "late"]),
        ({"duration": 1800}, ["open", "half"]),
        ({"duration": 2}, ["open", "half"]),
    ],
)
def test_days_without_a_market_are_left_out_of_the_mean(study, options, played):
    names = ["blank", *DAYS, "other"]
    results = study(" ".join(names), symbol="ES", **options)
    assert [run["flow"] for run in results["runs"]] == played
    assert results["summary"]["groups"][0]["mean"]["profit_points"] == -2
    left_out = [file["flow"] for file in results["about"]["files_left_out"]]
    assert left_out == [name for name in names if name not in played]


def test_the_text_and_the_page_say_so(study, tmp_path, capsys):
    print_results(study("sunday open empty", html="page.html"), with_tables=True)
    out, errors = capsys.readouterr()
    assert out.startswith("ES with orders from open, ")
    for text in (errors, (tmp_path / "page.html").read_text()):
        assert "leaves out 2 files" in text
        assert "sunday has no trade" in text
        assert "empty holds no orders" in text
        assert "euribor" not in text


def test_data_that_has_no_trades_at_all_is_played(study):
    assert len(study("quiet sunday")["runs"]) == 2


@pytest.mark.parametrize(
    ("names", "words"), [("empty blank", "None of the other"), ("open damaged", "damaged")]
)
def test_a_damaged_file_or_having_none_left_refuses_the_study(study, names, words):
    with pytest.raises(ValueError, match=words):
        study(names)


def test_a_day_that_the_venues_schedule_closes_is_left_out(study, tmp_path):
    lines = [line.split(" ", 1) for line in DAYS["open"]]
    write_dbn(tmp_path / "tuesday", [f"{int(second) + 86_400} {rest}" for second, rest in lines])
    (tmp_path / "venue.yaml").write_text(
        "schedule: {open: '13:00', close: '15:00', days: [mon]}\n"
        "contracts: [{symbol: ES, tick_size: 1, matching: fifo}]"
    )
    results = study("open tuesday", venue="venue.yaml")
    assert [run["flow"] for run in results["runs"]] == ["open"]
    assert "schedule has it closed" in results["about"]["files_left_out"][0]["reason"]
    with pytest.raises(ValueError, match="schedule has it closed"):
        study("open tuesday", venue="venue.yaml", start="15:01")
