from decimal import Decimal

import pytest

from exchange.model.prices import PRICES_FORMATTED, Tick


@pytest.mark.parametrize(
    ("size", "price", "ticks", "text"),
    [
        ("0.005", "97.5", 19500, "97.500"),
        ("0.005", "-0.015", -3, "-0.015"),
        ("0.0050", "-0", 0, "0.000"),
        ("25", "100.00", 4, "100"),
        ("1E+1", "30", 3, "30"),
        ("0.00000001", "0.00000007", 7, "0.00000007"),
    ],
)
def test_prices_convert_exactly(size, price, ticks, text):
    tick = Tick(Decimal(size))
    assert (tick.count(Decimal(price)), tick.format(ticks)) == (ticks, text)


@pytest.mark.parametrize(
    ("price", "words"),
    [
        ("97.502", "nearest are 97.500 and 97.505"),
        ("97.500000000000000000000000000001", "not a multiple"),
        ("1e20", "out of range"),
        ("1e999999999", "out of range"),
        ("NaN", "out of range"),
    ],
)
def test_a_price_off_the_ladder_is_refused(price, words):
    with pytest.raises(ValueError, match=words):
        Tick(Decimal("0.005")).count(Decimal(price))


@pytest.mark.parametrize(
    ("size", "notional", "lots", "text"),
    [
        ("0.005", 0, 0, "0"),
        ("0.005", 39001, 2, "97.5025"),
        ("1", 2, 3, "0.66666667"),
        ("1", -1, 4, "-0.25"),
        ("10", 3, 2, "15"),
    ],
)
def test_average_price(size, notional, lots, text):
    assert Tick(Decimal(size)).average(notional, lots) == text


def test_prices_that_are_remembered_in_one_place_keep_their_own_texts():
    tick, apart = Tick(Decimal(1)), PRICES_FORMATTED
    prices = [0, apart, -apart, 7, 7 + apart, 0, 7, -apart]
    assert [tick.format(price) for price in prices] == [str(price) for price in prices]
