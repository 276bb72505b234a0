"""The secondary price cap (二级价格限值) and the hourly settlement price."""

from decimal import Decimal
from fractions import Fraction

import polars as pl
from pydantic import Field

from rules.errors import DayclearError
from rules.exact import PRICE_PLACES, product, round_number
from rules.periods import PERIODS_PER_HOUR, hour_of
from rules.rulebook import Parameters

FACTOR_PLACES = 15
Factors = dict[str, Fraction]


class Cap(Parameters):
    secondary_price_cap: Decimal | None = Field(default=None, gt=0)


def mean_price(prices: pl.DataFrame) -> Fraction | None:
    """One market's energy-weighted mean price for the day, unrounded; None without weights."""
    if prices["mwh"].has_nulls() or not prices["mwh"].sum():
        return None
    value = prices.select(product(pl.col("price"), pl.col("mwh")).sum()).item()
    return Fraction(value) / Fraction(prices["mwh"].sum())


def cap_factor(prices: pl.DataFrame, limit: Decimal | None) -> Fraction:
    """The factor that brings a day's energy-weighted mean price down to the limit.

    Chongqing 2024, 三(八)2.
    """
    if limit is None or (prices["price"] <= limit).all():
        return Fraction(1)
    mean = mean_price(prices)
    if mean is None:
        place = prices["source_file"].drop_nulls().first() or "system_prices"
        raise DayclearError(
            f"{place!s}, column mwh: some {prices['market'][0]} prices are above the cap of {limit}, "
            "so each period needs its cleared energy as a weight; fill in mwh"
        )
    return Fraction(limit) / mean if mean > limit else Fraction(1)


def cap_factors(system_prices: pl.DataFrame, limit: Decimal | None) -> Factors:
    """Day-ahead and real time are capped separately."""
    return {market: cap_factor(prices, limit) for (market,), prices in system_prices.group_by("market")}


def cap_summary(system_prices: pl.DataFrame, limit: Decimal | None, factors: Factors) -> pl.DataFrame:
    means = {market: mean_price(prices) for (market,), prices in system_prices.group_by("market")}
    return pl.DataFrame(
        {
            "market": market,
            "mean_price": None if mean is None else round_number(mean, PRICE_PLACES),
            "cap": limit and round_number(limit, PRICE_PLACES),
            "factor": round_number(factors[market], FACTOR_PLACES),
        }
        for market, mean in means.items()
    )


def hourly_prices(prices: pl.DataFrame, factors: Factors, *keys: str) -> pl.DataFrame:
    """The arithmetic mean of each hour's capped prices. Only that mean is rounded.

    Chongqing 2024, 三(七)1.
    """
    sums = prices.group_by("market", *keys, hour_of(pl.col("period"))).agg(pl.col("price").sum())
    means = [
        round_number(Fraction(total) * factors[market] / PERIODS_PER_HOUR, PRICE_PLACES)
        for market, total in sums.select("market", "price").iter_rows()
    ]
    return sums.with_columns(price=pl.Series(means, dtype=pl.Decimal(18, PRICE_PLACES)))
