from dataclasses import replace
from math import sqrt

import pytest
import yaml

from exchange.config import venue_from
from exchange.config.yaml_file import parse_yaml
from exchange.model.orders import BUY, SELL
from exchange.model.phases import OPEN, Phase
from exchange.replay.readers.input_file import InputFile
from exchange.replay.recorded.building.mbo_events import Aggressor, Change, Cross, MboEvent, Place, Traded
from exchange.replay.recorded.choice import Choice
from exchange.replay.recorded.recording import Recording
from exchange.traders.reactive.settings import Reactive
from exchange.venue.clock import start_ns
from pitsim.analysis import fitting
from pitsim.analysis.fitting import fit_traders
from pitsim.analysis.fitting.measuring import MonthMeter, ProductMeter
from pitsim.analysis.fitting.trial import Trial
from pitsim.analysis.mbo_writer import writing_mbo
from pitsim.analysis.run import new_market, run

KNOWN = {
    "product": "P",
    "size": 6,
    "orders_per_minute": 20,
    "volatility": 1.5,
    "relative_size": [100, 50],
    "relative_activity": [100, 50],
    "relative_volatility": [60, 100],
    "depth": [300, 100],
    "spread": [1, 3],
    "renewals_per_minute": [30, 15],
}
SYMBOLS = {"P": {"P-H27": "P-H27", "P-M27": "P-M27"}}


def venue_with(*reactive, months=("H27", "M27")):
    strip = {"product": "P", "tick_size": 0.5, "matching": "fifo", "months": dict.fromkeys(months, 900)}
    data = {"strips": [strip], "background": {"reactive": list(reactive)}, "seed": 7}
    return venue_from(parse_yaml(yaml.safe_dump(data, sort_keys=False), "v.yaml"), "v")


def recording_of(venue, path, seconds):
    market = new_market(venue)
    with writing_mbo(path, market, start_ns(venue.settings)):
        run(venue, market, None, seconds, lambda done: None)
    return Recording([InputFile(path)], None, Choice(), False)


def shorten(monkeypatch, minutes):
    monkeypatch.setattr(fitting, "TRIALS", [(minutes // 4, 10**6), (minutes // 2, 10**6), (minutes, 10**6)])
    monkeypatch.setattr(fitting, "CHECK", (minutes, 10**6))


def test_the_settings_of_a_simulated_market_are_recovered(tmp_path, monkeypatch):
    shorten(monkeypatch, 60)
    recording = recording_of(venue_with(KNOWN), tmp_path / "p.dbn", 7200)
    (fitted,) = fit_traders(recording, venue_with(), SYMBOLS)
    for key in KNOWN.keys() - {"product"}:
        assert fitted.settings[key] == pytest.approx(KNOWN[key], rel=0.25), key
    assert fitted.sources.keys() == fitted.settings.keys() - {"product"}
    assert len(fitted.comparison) == 14
    for row in fitted.comparison:
        assert row.is_within_a_quarter == (abs(row.simulated / row.real - 1) <= 0.25)
    assert sum(row.is_within_a_quarter for row in fitted.comparison) >= 12


def test_a_month_with_no_data_hardly_trades_and_the_fit_repeats(tmp_path, monkeypatch):
    shorten(monkeypatch, 5)
    recording, months = recording_of(venue_with(KNOWN), tmp_path / "p.dbn", 600), ("H27", "M27", "U27")
    (fitted,) = fit_traders(recording, venue_with(months=months), SYMBOLS)
    assert [fitted] == fit_traders(recording, venue_with(months=months), SYMBOLS)
    (traders,) = venue_with(fitted.settings, months=months).settings.background.reactive
    assert (traders.relative_activity[2], traders.depth[2]) == (0.01, traders.depth[1])
    assert "Too little data to fit P-U27" in fitted.notes[1]


def test_a_product_with_too_little_data_gets_only_a_note(tmp_path):
    (fitted,) = fit_traders(recording_of(venue_with(KNOWN), tmp_path / "p.dbn", 60), venue_with(), SYMBOLS)
    assert (fitted.settings, fitted.comparison) == ({}, [])
    assert "three minutes" in fitted.notes[0]


def order(key, side, price, lots):
    return Change(key, side, price, lots, Place.KEPT)


def sale(lots):
    aggressor, traded = Aggressor(0, 0, SELL), Traded(100)
    traded.lots, traded.fills = lots, {1: lots}
    aggressor.prices.append(traded)
    return aggressor


def session(start_s):
    """Ten minutes with 10 lots on each side. In each, 2 lots trade, 3 are cancelled at the best bid and 7 behind it."""
    yield start_s, [order(1, BUY, 100, 10), order(2, SELL, 102, 10)], OPEN
    for minute in range(1, 11):
        yield start_s + 60 * minute, [order(3, BUY, 100, 3), order(4, BUY, 99, 7), sale(2)], OPEN
        yield (
            start_s + 60 * minute,
            [order(3, BUY, 100, 0), order(4, BUY, 99, 0), order(1, BUY, 100, 10)],
            OPEN,
        )


def measured(*events, only_at_trades=False, knows=lambda symbol, time_ns: True):
    meter = ProductMeter({"X": MonthMeter(1.0, only_at_trades)}, knows)
    for seconds, steps, phase in events:
        meter.follow(MboEvent((10**6 + seconds) * 10**9, "X", steps, phase, None, None))
    return meter.months["X"].figures()


def test_each_figure_is_measured_at_the_best_prices():
    figures = measured(*session(0))
    assert (figures.minutes, figures.orders_per_minute, figures.cancels_per_minute) == (10, 1, 3)
    assert (figures.typical_order, figures.mean_order) == (pytest.approx(2), 2)
    assert (figures.depth, figures.spread, figures.volatility) == (10, 2, 0)


def test_volatility_is_that_of_the_mid_over_a_minute():
    moved = (601, [order(1, BUY, 104, 10), order(2, SELL, 106, 10)], OPEN)
    assert measured(*session(0), moved, (1200, [], OPEN)).volatility == pytest.approx(sqrt(4**2 / 19))


def test_nights_auctions_and_gaps_do_not_dilute_the_rates():
    twice = measured(*session(0), *session(600))
    assert twice.minutes == 20
    assert measured(*session(0), *session(50_000)) == twice
    auction = [(600, [], Phase.PRE_OPEN), (900, [Cross(101, 5000, True)], OPEN)]
    assert measured(*session(0), *auction, *session(900)) == twice
    gap_ns = (10**6 + 750) * 10**9
    assert measured(*session(0), *session(900), knows=lambda symbol, time_ns: time_ns != gap_ns) == twice


def test_a_price_that_goes_out_of_sight_is_not_cancelled():
    bettered = (600, [order(1, BUY, 100, 0), order(5, BUY, 101, 1)], OPEN)
    assert measured(*session(0), bettered) == measured(*session(0))


def test_a_book_that_is_seen_only_at_trades_has_no_cancel_rate():
    figures = measured(*session(0), only_at_trades=True)
    assert replace(figures, depth=10, cancels_per_minute=3) == measured(*session(0))
    assert (figures.depth, figures.cancels_per_minute) == (11.5, None)


def test_the_uninformed_still_trade_across_a_wide_spread():
    venue, traders = venue_with(months=["H27"]), Reactive("P", depth=[200], spread=[40.0])
    (month,) = Trial(venue, venue.contracts, traders, set(), seed=1).run(5, 10**6).values()
    assert month.figures.spread == pytest.approx(40, rel=0.15)
    assert month.uninformed_per_minute > 45 / 2
