"""Reports on contracts at the close of a month. No amount depends on them."""

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.spreading import SPREADING_INPUTS, checked_spreader, with_traded
from assets.trading.sources import traded_so_far, without_orders
from data.declaration import InputTable, ResultTable
from data.files import table_paths
from data.market import Market
from data.partitions import Partition
from data.tables.contract_reports import ANNUAL_ENERGY, CONTRACT_COVER, UNIT_CONTRACTS
from data.tables.contracts import CONTRACT_HOURS, CONTRACTS
from data.tables.metering import UNIT_ENERGY
from data.tables.meters import METER_INTERVALS, METER_READINGS
from data.tables.trading import TRADES
from data.tables.units import UNITS
from rules.contracts.cover import Cover, contract_cover
from rules.contracts.holdings import Window, sides, within
from rules.contracts.units import split_over_units
from rules.errors import Finding, findings_at

METER_FILES = (METER_READINGS, METER_INTERVALS)


def _registers(market: Market, table: InputTable) -> bool:
    return bool(table_paths(market.root, table, None))


def _unless_metered(market: Market, month: Partition) -> list[ResultTable]:
    days = market.days_of(month)
    is_metered = all(any(table_paths(market.root, table, day) for table in METER_FILES) for day in days)
    return [] if is_metered else [UNIT_ENERGY]


@step(
    stage="closing",
    writes=(UNIT_CONTRACTS,),
    clauses=("Jibei 2024, 三(二)1",),
    reads=(CONTRACT_HOURS, UNIT_ENERGY),
    waives=_unless_metered,
    when=lambda market: _registers(market, UNITS),
)
def unit_contracts(scope: Scope, units: pl.DataFrame, unit_shares: pl.DataFrame) -> Outcome:
    """A plant trades as one, and its contracts of the month are split over its units (拆分至机组): as the plant
    declared, or else by on-grid energy, which needs meter files for every day."""
    days = scope.market.days_of(scope.partition)
    by_day = (
        scope.result(CONTRACT_HOURS, day).group_by("contract_id", "seller_id", "buyer_id").agg(pl.col("mwh").sum())
        for day in days
    )
    sold = sides(pl.concat(by_day)).group_by("contract_id", "participant_id").agg(pl.col("sold_mwh").sum())
    is_metered = all(any(scope.has(table, day) for table in METER_FILES) for day in days)
    energy = scope.result(UNIT_ENERGY) if is_metered else UNIT_ENERGY.empty()
    shares = split_over_units(sold, units, unit_shares, energy)
    unsplit = shares.filter(basis="unsplit").select("participant_id").unique().sort("participant_id")
    message = "{participant_id} has no on-grid energy by unit to split its contracts by; declare unit_shares"
    return Outcome({UNIT_CONTRACTS: shares}, findings_at(unsplit, "unit_shares", None, message, "info"))


@step(
    stage="closing",
    writes=(CONTRACT_COVER,),
    clauses=("Jibei 2024, 三(一)",),
    reads=(CONTRACTS, TRADES, *SPREADING_INPUTS),
    waives=without_orders,
    when=lambda market: _registers(market, ANNUAL_ENERGY),
)
def cover_of_last_year(scope: Scope, annual_energy: pl.DataFrame, participants: pl.DataFrame) -> Outcome:
    """Contract cover (签约比例): annual contracts should be above 80% of last year's energy, and together with monthly
    and intra-month ones above 90%. A shortfall is reported and has no price."""
    year = Window.year(scope.day.year)
    last_year = annual_energy.filter(year=scope.day.year - 1).join(participants, on="participant_id", how="semi")
    if last_year.is_empty():
        missing = Finding(
            "info", f"no energy is given for {scope.day.year - 1}, so cover is not reported", "annual_energy"
        )
        return Outcome({CONTRACT_COVER: CONTRACT_COVER.empty()}, [missing])
    contracts = with_traded(scope.find(CONTRACTS, Partition(year.first, year.last)), traded_so_far(scope))
    generators = participants.filter(kind="generator")["participant_id"].to_list()
    held = within(contracts, year, checked_spreader(scope, contracts))
    cover = contract_cover(held, last_year, generators, scope.parameters(Cover))
    short = {f"short of {name} cover": cover.filter(~pl.col(f"{name}_met")).height for name in ("annual", "total")}
    return Outcome({CONTRACT_COVER: cover}, figures=short)
