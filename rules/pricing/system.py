"""From nodal prices to each unit's price and the system price (统一结算点电价)."""

import polars as pl

from rules.errors import findings_at, refuse
from rules.exact import MWH_PLACES, PRICE_PLACES, quotient, weighted_mean
from rules.periods import INTERVALS_PER_PERIOD, PERIODS_PER_HOUR, period_of

NODAL_KV = 220
_WEIGHTING_FUELS = ("coal", "wind", "solar")
# A new unit in commissioning is a boundary of the market, not part of it (Fujian 2026, 第六条).
_IN_MARKET = (pl.col("mw") > 0) & ~pl.col("commissioning")


def priced_output(
    dispatch: pl.DataFrame, nodal: pl.DataFrame, units: pl.DataFrame, buses: pl.DataFrame | None
) -> pl.DataFrame:
    """Each unit's output with its spot price, for each `step` of the day.

    At 220 kV and above that is its node's price; below, the output-weighted mean of its fuel at 220 kV and above.
    Where no such unit produces, it keeps its equivalent bus's price. Fujian 2026, 第十一条.
    """
    bus_kv = dict(buses.select("bus_id", "kv").iter_rows()) if buses is not None else {}
    kv = pl.col("kv").fill_null(pl.col("bus_id").replace_strict(bus_kv, default=None, return_dtype=units["kv"].dtype))
    described = units.with_columns(low_voltage=(kv < NODAL_KV).fill_null(False))
    unpriced = described.join(dispatch, on="unit_id", how="semi").join(nodal, on="bus_id", how="anti")
    message = (
        "unit {unit_id} settles at a nodal price, but there is none for its bus; set bus_id and publish its prices"
    )
    refuse(findings_at(unpriced, "units", "bus_id", message))
    facts = described.select(
        "unit_id", "participant_id", "bus_id", "fuel", "commissioning", "distributed", "low_voltage"
    )
    output = dispatch.select("unit_id", "step", "mw").join(facts, on="unit_id").join(nodal, on=["bus_id", "step"])
    fuel_means = (
        output.filter(~pl.col("low_voltage"), pl.col("fuel").is_in(_WEIGHTING_FUELS), _IN_MARKET)
        .group_by("fuel", "step")
        .agg(fuel_mean=weighted_mean(pl.col("price"), pl.col("mw"), PRICE_PLACES))
    )
    takes_mean = pl.col("low_voltage") & pl.col("fuel_mean").is_not_null()
    return output.join(fuel_means, on=["fuel", "step"], how="left").with_columns(
        node_price="price",
        price=pl.when(takes_mean).then("fuel_mean").otherwise("price"),
        basis=pl.when(takes_mean).then(pl.lit("fuel_mean")).otherwise(pl.lit("node")),
    )


def system_price(output: pl.DataFrame, participants: pl.DataFrame) -> pl.DataFrame:
    """Nodal prices weighted by the output of central coal and renewables, virtual plants and storage.

    Charging carries no weight. Where none of these produces, all units' nodes count alike. Fujian 2026, 第十二条.
    """
    virtual = pl.col("participant_id").is_in(participants.filter(kind="vpp")["participant_id"].implode())
    central = pl.col("fuel").is_in(_WEIGHTING_FUELS) & ~pl.col("distributed")
    counted = (central | virtual | (pl.col("fuel") == "storage")) & _IN_MARKET
    weight = pl.when(counted).then("mw").otherwise(0)
    plain_mean = quotient(pl.col("node_price").sum(), pl.len(), PRICE_PLACES)
    return output.group_by("step").agg(
        price=weighted_mean(pl.col("node_price"), weight, PRICE_PLACES).fill_null(plain_mean), mw=weight.sum()
    )


def by_period(steps: pl.DataFrame, market: str, *keys: str) -> pl.DataFrame:
    """Prices and energy by period. A real-time period's price is the mean of its three intervals."""
    count = INTERVALS_PER_PERIOD if market == "rt" else 1
    period = period_of(pl.col("step")) if market == "rt" else pl.col("step").alias("period")
    return (
        steps.group_by(*keys, period)
        .agg(
            pl.exclude("price", "mw", "step").sort_by("step").first(),
            price=quotient(pl.col("price").sum(), count, PRICE_PLACES),
            mwh=quotient(pl.col("mw").sum(), count * PERIODS_PER_HOUR, MWH_PLACES),
        )
        .with_columns(market=pl.lit(market))
    )
