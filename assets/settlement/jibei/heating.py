"""Zhangjiakou's heating trade."""

from datetime import date

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.settlement.jibei.sources import is_whole_market
from assets.spreading import SPREADING_INPUTS, checked_spreader, with_traded
from assets.trading.sources import traded_so_far, without_orders
from data.partitions import Partition
from data.tables.contracts import CONTRACTS
from data.tables.heating import GUARANTEED_HOURS, HEATING_COVER, HEATING_HOURS, HEATING_LINES, HEATING_WORKINGS
from data.tables.trading import TRADES
from data.tables.units import UNITS
from rules.errors import Finding
from rules.settlement.accounts import among
from rules.settlement.jibei.contracts import not_month_starts
from rules.settlement.jibei.heating import COVER, PLANTS, HeatingMonth, HeatingRules, overcommitted, settle_heating


@step(
    stage="closing",
    writes=(HEATING_LINES, HEATING_WORKINGS, HEATING_HOURS, HEATING_COVER),
    clauses=("Jibei 2024, 五",),
    reads=(GUARANTEED_HOURS, CONTRACTS, TRADES, *SPREADING_INPUTS),
    waives=without_orders,
    when=lambda market: market.applies("heating") and market.applies("deviation_settlement"),
)
def heating_lines(
    scope: Scope,
    band_energy: pl.DataFrame,
    band_contracts: pl.DataFrame,
    units: pl.DataFrame | None,
    heating_use: pl.DataFrame,
    rules: HeatingRules,
) -> Outcome:
    """The heating trade (电采暖交易) is settled first, after being cut to what heating users used. It takes a wind
    plant's output above the month's guaranteed hours, and cuts those hours for good if that is too little. Output
    beyond both earns 80% of the coal benchmark. The year's hours run down from month to month as they are declared."""
    year_so_far = Partition(date(scope.day.year, 1, 1), scope.partition.last)
    month = HeatingMonth(
        first=scope.day,
        whole_market=is_whole_market(scope),
        declarations=scope.read(GUARANTEED_HOURS, year_so_far),
        units=UNITS.empty() if units is None else units,
        energy=band_energy,
        contracts=band_contracts,
        use=heating_use,
    )
    work = settle_heating(month, rules)
    plants = work.sheets[PLANTS].rows
    tables = {
        HEATING_LINES: work.lines,
        HEATING_WORKINGS: work.stored,
        HEATING_HOURS: plants,
        HEATING_COVER: work.sheets[COVER].rows,
    }
    figures = {"heating (MWh)": plants["heating_mwh"].sum(), "beyond guarantee (MWh)": plants["beyond_mwh"].sum()}
    return Outcome(tables, [*work.findings, *_too_few_hours_left(scope, plants)], figures)


@heating_lines.screen
def hours_are_declared_by_month(scope: Scope) -> list[Finding]:
    return not_month_starts(scope.read_any_date(GUARANTEED_HOURS), GUARANTEED_HOURS.name)


def _too_few_hours_left(scope: Scope, plants: pl.DataFrame) -> list[Finding]:
    if plants.is_empty() or scope.day.month == 12:
        return []
    rest = Partition(scope.partition.next.first, date(scope.day.year, 12, 31))
    later = with_traded(scope.find(CONTRACTS, rest), traded_so_far(scope)).filter(
        pl.col("product").is_in(["green", "export"]), among(plants, "seller_id"), pl.col("end_date") >= rest.first
    )
    if later.is_empty():
        return []
    return overcommitted(
        plants, later.with_columns(checked_spreader(scope, later).energy(later, rest.first, rest.last))
    )
