"""Market power (市场力): the test, and the mitigation of offers. Fujian 2026, 第二十四条(三) and 第二十五条(四)."""

from decimal import Decimal
from typing import Any

import polars as pl
from pydantic import Field

from rules.clearing.conditions.faults import first_of_each
from rules.clearing.conditions.fleet import OFFERING, CapacityClass, nearest_class
from rules.errors import Finding, findings_at
from rules.exact import product, quotient
from rules.rulebook import Parameters

_CLASS_OF_RENEWABLES_MW = Decimal(1000)


class ClassPrice(CapacityClass):
    price: Decimal = Field(ge=0, decimal_places=3)


class MarketPower(Parameters):
    market_power_test_prices: tuple[ClassPrice, ...] = ()
    least_residual_supply_index: Decimal = Field(ge=0)

    def test_price(self, unit: dict[str, Any]) -> Decimal | None:
        """A unit's test price (市场力检测价格), if any are set. Renewables take the 1,000 MW class's."""
        if not self.market_power_test_prices:
            return None
        size = unit["rated_mw"] if unit["committed"] else _CLASS_OF_RENEWABLES_MW
        return nearest_class(self.market_power_test_prices, size).price


def pivotal_owners(
    available: pl.DataFrame, loads: list[pl.DataFrame], ties: pl.DataFrame, power: MarketPower
) -> pl.DataFrame:
    """The owners and periods with a residual supply index below the threshold.

    The index is all supply, net imports included, without the owner's offering units, over demand.
    """
    sources = [available.select("period", mw="available_mw"), ties.select("period", "mw")]
    supply = pl.concat(sources, how="vertical_relaxed").group_by("period").agg(supply_mw=pl.col("mw").sum())
    demand = pl.concat(rows.select("period", "mw") for rows in loads).group_by("period").agg(demand_mw=pl.sum("mw"))
    owned = available.filter(OFFERING).group_by("participant_id", "period").agg(own_mw=pl.col("available_mw").sum())
    residual = pl.col("supply_mw") - pl.col("own_mw")
    needed = product(pl.col("demand_mw"), power.least_residual_supply_index)
    return (
        owned.join(supply, on="period")
        .join(demand, on="period")
        .filter(residual < needed, pl.col("own_mw") > 0)
        .select("participant_id", "period", index=quotient(residual, pl.col("demand_mw"), 3))
    )


def mitigated(
    offers: pl.DataFrame, fleet: pl.DataFrame, pivotal: pl.DataFrame, power: MarketPower
) -> tuple[pl.DataFrame, list[Finding]]:
    """The offers, with every segment of an owner that is pivotal in any period cut to the unit's test price."""
    owners = first_of_each(pivotal.with_columns(pl.col("index").min().over("participant_id")), "participant_id")
    units = fleet.filter(OFFERING).join(owners, on="participant_id")
    test_prices = pl.Series([power.test_price(unit) for unit in units.iter_rows(named=True)], dtype=pl.Decimal(18, 3))
    tested = units.select("unit_id", "participant_id", "index", "steps", test_price=test_prices)
    rows = offers.join(tested, on="unit_id", how="left", maintain_order="left").with_columns(
        filed_price=pl.when(pl.col("price") > pl.col("test_price")).then("price"),
        price=pl.min_horizontal("price", "test_price"),
    )
    message = (
        "{participant_id} has market power in period {steps} (residual supply index down to {index}); "
        "the offer of {unit_id} is cut to the test price of {test_price} from segment {segment} on"
    )
    cut = rows.drop_nulls("filed_price").unique("unit_id", keep="first", maintain_order=True)
    return rows.select(*offers.columns, "filed_price"), findings_at(cut, "offers", "price", message, "warning")
