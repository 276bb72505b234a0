"""The pricing stage: system prices, cleared or published, then the cap and hourly prices."""

from decimal import Decimal

import polars as pl

from assets.framework.plots import day_plot
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from data.tables.pricing import (
    PRICE_CAPS,
    PUBLISHED_AWARDS,
    SETTLEMENT_PRICES,
    SYSTEM_PRICES,
    UNIT_PRICES,
    UNIT_SETTLEMENT_PRICES,
)
from data.tables.units import BUSES, UNITS
from rules.errors import Finding
from rules.exact import PRICE_PLACES, product, weighted_mean
from rules.periods import PERIODS
from rules.pricing.cap import Cap, cap_factors, cap_summary, hourly_prices
from rules.pricing.published import published_periods
from rules.pricing.system import by_period, priced_output, system_price
from rules.settlement.awards import with_sole_units

MARKET_NAMES = {"da": "day-ahead", "rt": "real-time"}


@step(
    stage="pricing",
    writes=(SYSTEM_PRICES, UNIT_PRICES),
    clauses=("Fujian 2026, 第十一条", "Fujian 2026, 第十二条"),
    when=lambda market: market.clears,
)
def cleared_system_prices(
    da_dispatch: pl.DataFrame,
    da_prices: pl.DataFrame,
    rt_dispatch: pl.DataFrame | None,
    rt_prices: pl.DataFrame | None,
    units: pl.DataFrame,
    buses: pl.DataFrame,
    participants: pl.DataFrame,
) -> Outcome:
    """The system price (统一结算点电价): nodal prices weighted by the cleared energy of coal units, central
    renewables, generating virtual plants and storage. A real-time period is the mean of its three intervals."""
    system, by_unit = [], []
    for market, dispatch, prices, time in [
        ("da", da_dispatch, da_prices, "period"),
        ("rt", rt_dispatch, rt_prices, "interval"),
    ]:
        if dispatch is not None and prices is not None:
            nodal = prices.select("bus_id", step=time, price="lmp")
            output = priced_output(dispatch.rename({time: "step"}), nodal, units, buses)
            system.append(by_period(system_price(output, participants), market))
            by_unit.append(by_period(output.select("unit_id", "step", "price", "mw", "basis"), market, "unit_id"))
    return Outcome({SYSTEM_PRICES: pl.concat(system), UNIT_PRICES: pl.concat(by_unit)})


@step(
    stage="pricing",
    writes=(SYSTEM_PRICES, UNIT_PRICES),
    clauses=("Chongqing 2024, 三(五)2", "Fujian 2026, 第十一条"),
    reads=(UNITS, BUSES, PUBLISHED_AWARDS),
    when=lambda market: market.applies("day_ahead") and not market.clears,
    revision=3,
)
def published_system_prices(scope: Scope, published_prices: pl.DataFrame) -> Outcome:
    """The system price (统一结算点电价) as the market operator published it, brought to 96 periods."""
    prices = published_periods(published_prices, _markets(scope))
    by_unit = _published_unit_prices(scope, prices) if scope.market.applies("nodal_settlement") else UNIT_PRICES.empty()
    return Outcome({SYSTEM_PRICES: prices.filter(pl.col("bus_id").is_null()), UNIT_PRICES: by_unit})


@published_system_prices.screen
def every_period_has_a_price(scope: Scope, published_prices: pl.DataFrame) -> list[Finding]:
    published_periods(published_prices, _markets(scope))
    return []


def _markets(scope: Scope) -> list[str]:
    return ["da", "rt"] if scope.market.applies("real_time") else ["da"]


def _published_unit_prices(scope: Scope, prices: pl.DataFrame) -> pl.DataFrame:
    units, awards = scope.find(UNITS), scope.find(PUBLISHED_AWARDS)
    if units is None or awards is None:
        return UNIT_PRICES.empty()
    nodal = prices.filter(market="da").select("bus_id", "price", "source_file", "source_row", step="period")
    dispatch = with_sole_units(awards, units).drop_nulls("unit_id").rename({"period": "step"})
    output = priced_output(dispatch, nodal, units, scope.find(BUSES))
    return output.rename({"step": "period"}).with_columns(market=pl.lit("da"))


@step(
    stage="pricing",
    writes=(SETTLEMENT_PRICES, PRICE_CAPS, UNIT_SETTLEMENT_PRICES),
    clauses=("Chongqing 2024, 三(八)2", "Chongqing 2024, 三(七)1"),
    when=lambda market: market.applies("day_ahead"),
)
def settlement_prices(system_prices: pl.DataFrame, unit_prices: pl.DataFrame, cap: Cap) -> Outcome:
    """The prices that settle. If a market's energy-weighted mean for the day is above the secondary cap
    (二级价格限值), all its 96 prices shrink by one factor. An hour settles at the mean of its four."""
    factors = cap_factors(system_prices, cap.secondary_price_cap)
    caps = cap_summary(system_prices, cap.secondary_price_cap, factors).sort("market")
    hourly = hourly_prices(system_prices, factors).sort("market", "hour")
    figures: dict[str, Decimal | None] = {}
    curves = {}
    for market, mean, factor in caps.select("market", "mean_price", "factor").iter_rows():
        name = MARKET_NAMES[market]
        figures |= {f"{name} mean before the cap (yuan/MWh)": mean, f"{name} cap factor": round(factor, 6)}
        curves[f"{name}, cleared"] = system_prices.filter(market=market)["price"].to_list()
        curves[f"{name}, settled"] = hourly.filter(market=market)["price"].to_list()
    by_unit = hourly_prices(unit_prices, factors, "unit_id")
    return Outcome(
        {SETTLEMENT_PRICES: hourly, PRICE_CAPS: caps, UNIT_SETTLEMENT_PRICES: by_unit},
        figures=figures,
        plot=day_plot(curves, "yuan/MWh"),
    )


@settlement_prices.check
def capped_mean_within_limit(system_prices: pl.DataFrame, price_caps: pl.DataFrame) -> list[str]:
    """Every market has 96 prices, and with the stored factor their energy-weighted mean is not above the cap."""
    capped = weighted_mean(product(pl.col("price"), pl.col("factor")), pl.col("mwh"), PRICE_PLACES)
    markets = system_prices.join(price_caps, on="market").group_by("market", "cap").agg(mean=capped, count=pl.len())
    faults = []
    for market, cap, mean, count in markets.iter_rows():
        if count != PERIODS:
            faults.append(f"the {MARKET_NAMES[market]} market has {count} prices")
        if isinstance(cap, Decimal) and mean is not None and mean > cap:
            faults.append(f"the {MARKET_NAMES[market]} mean is {mean} after the cap of {cap}")
    return faults
