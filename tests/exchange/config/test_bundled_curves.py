"""The bundled venues that list today's curves."""

from collections import Counter
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from exchange.config import load_venue
from exchange.model.events import OrderRejected
from exchange.model.rejections import RejectReason
from exchange.model.trades import Matched
from pitsim.analysis.run import new_market, run

LONDON, CHICAGO, FRANKFURT = "Europe/London", "America/Chicago", "Europe/Berlin"


def months(venue, product):
    return [c for c in load_venue(venue).contracts if c.strip == product and not c.legs]


def month_number(contract):
    """Months since the start of year 0."""
    letter, year = contract.symbol[-3], 2000 + int(contract.symbol[-2:])
    return 12 * year + {"H": 2, "M": 5, "U": 8, "Z": 11}[letter]


def before_third_wednesday(number, business_days, zone):
    """Juneteenth is the only holiday that can fall on the two days before one of these Wednesdays."""
    days = [date(number // 12, number % 12 + 1, day) for day in range(1, 22)]
    wednesday = [day for day in days if day.weekday() == 2][2]
    earlier = [wednesday - timedelta(days=n) for n in range(1, 8)]
    holidays = [date(wednesday.year, 6, 19)] if zone == CHICAGO else []
    return [day for day in earlier if day.weekday() < 5 and day not in holidays][business_days - 1]


@pytest.mark.parametrize(
    ("venue", "product", "months_later", "business_days", "hour", "zone"),
    [
        ("euribor", "EURIBOR", 0, 2, 10, LONDON),
        ("euribor", "SONIA", 3, 1, 18, LONDON),
        ("euribor", "SARON", 3, 1, 17, LONDON),
        ("sofr", "SR3", 3, 1, 16, CHICAGO),
        ("eurex", "FEU3", 0, 2, 11, FRANKFURT),
        ("eurex", "FST3", 0, 1, 19, FRANKFURT),
    ],
)
def test_the_next_twelve_quarters_are_listed_and_expire_by_the_exchanges_rule(
    venue, product, months_later, business_days, hour, zone
):
    def expiry(number):
        day = before_third_wednesday(number + months_later, business_days, zone)
        return datetime.combine(day, time(hour), ZoneInfo(zone))

    listed = months(venue, product)
    first = month_number(listed[0])
    assert [(month_number(month), month.expiry_ns) for month in listed] == [
        (number, int(expiry(number).timestamp()) * 10**9) for number in range(first, first + 36, 3)
    ]
    assert expiry(first - 3) < load_venue(venue).settings.start_time < expiry(first)


@pytest.mark.parametrize(
    ("venue", "product", "finer", "currency"),
    [
        ("euribor", "EURIBOR", 0, "EUR"),
        ("euribor", "SONIA", 1, "GBP"),
        ("euribor", "SARON", 1, "CHF"),
        ("sofr", "SR3", 2, "USD"),
        ("eurex", "FEU3", 0, "EUR"),
        ("eurex", "FST3", 12, "EUR"),
    ],
)
def test_the_months_have_the_exchanges_ticks_and_money(venue, product, finer, currency):
    listed = months(venue, product)
    assert [str(month.tick) for month in listed] == ["0.0025"] * finer + ["0.005"] * (12 - finer)
    assert {(month.point_value, month.currency) for month in listed} == {(2500, currency)}


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("euribor", "outright calendar butterfly pack bundle"),
        ("sofr", "outright calendar butterfly pack bundle"),
        ("eurex", "outright calendar butterfly condor pack bundle"),
    ],
)
def test_the_traders_quote_every_month_and_trade_every_kind_of_contract(name, kinds):
    venue = load_venue(name)
    market, events = new_market(venue), []
    market.listeners.append(events.extend)
    run(venue, market, None, 2000, lambda seconds: None)

    assert {event.rejection.reason for event in events if isinstance(event, OrderRejected)} <= {
        RejectReason.WOULD_TRADE
    }
    kind = {c.symbol: c.formula.kind if c.legs else "outright" for c in venue.contracts}
    traded = Counter(kind[event.symbol] for event in events if isinstance(event, Matched))
    assert traded.keys() == set(kinds.split())
    assert traded["outright"] > 300
    for symbol in [symbol for symbol in kind if kind[symbol] == "outright"]:
        assert all(ladder.best for ladder in market.book(symbol).ladders.both()), symbol
