from decimal import Decimal as D
from fractions import Fraction

import polars as pl
import pytest

from rules.errors import DayclearError
from rules.pricing.cap import cap_factor, cap_factors, hourly_prices


def day(prices, weights=None, market="da"):
    """96 periods that repeat these prices and weights."""
    weights = weights or [1] * len(prices)
    rows = [(market, p + 1, D(prices[p % len(prices)]), weights[p % len(prices)], "prices.csv") for p in range(96)]
    number = pl.Decimal(18, 3)
    schema = {"market": pl.String, "period": pl.Int32, "price": number, "mwh": number, "source_file": pl.String}
    return pl.DataFrame(rows, schema, orient="row")


def test_a_mean_exactly_at_the_cap_is_left_alone():
    assert cap_factor(day(["600", "668"]), D(634)) == 1


def test_a_mean_just_above_the_cap_is_scaled_to_it():
    assert cap_factor(day(["600", "668.002"]), D(634)) == Fraction(634_000, 634_001)


def test_the_mean_is_weighted_by_energy():
    assert cap_factor(day(["200", "1000"], [1, 3]), D(634)) == Fraction(634, 800)
    assert cap_factor(day(["200", "1000"], [3, 1]), D(634)) == 1


def test_day_ahead_and_real_time_are_capped_separately():
    prices = pl.concat([day(["1268"]), day(["500"], market="rt")])
    assert cap_factors(prices, D(634)) == {"da": Fraction(1, 2), "rt": 1}


def test_without_a_cap_nothing_is_scaled():
    assert cap_factor(day(["1500"]), None) == 1


def test_weights_are_needed_only_when_a_price_is_above_the_cap():
    assert cap_factor(day(["634"], [None]), D(634)) == 1
    with pytest.raises(DayclearError, match=r"prices\.csv, column mwh"):
        cap_factor(day(["100", "635"], [None, None]), D(634))


def test_only_the_hours_mean_is_rounded():
    # A third of each is 0.0003, 0.0003, 0.0003 and 0.001: rounded first they would average 0.000.
    hours = hourly_prices(day(["0.001", "0.001", "0.001", "0.003"]), {"da": Fraction(1, 3)})
    assert hours["price"].to_list() == [D("0.001")] * 24


def test_the_quarter_ending_at_nine_belongs_to_hour_nine():
    prices = day(["0"] * 35 + ["400"] + ["0"] * 60)
    assert hourly_prices(prices, {"da": Fraction(1)}).filter(pl.col("price") > 0).rows() == [("da", 9, 100)]
