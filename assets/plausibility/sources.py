"""Reads what is judged. The steps that bill a table report its faults and repairs, so none is repeated here."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import polars as pl

from assets.contracts.positions import points_of
from assets.framework.scope import Scope
from assets.spreading import with_traded
from data.declaration import InputTable
from data.partitions import Partition
from data.tables.contracts import CONTRACTS
from data.tables.metering import METER_FAULTS
from data.tables.participants import PARTICIPANTS
from data.tables.plausibility import ACCEPTANCES
from data.tables.units import UNITS
from rules.contracts.positions import as_contracts
from rules.errors import InputError
from rules.plausibility.days import capacity_of

# The tables that only some rules use.
_BILLED_UNDER = {
    "spot_fees": "monthly_energy supplied_amounts bulk_resale agent_forecast pool_rates substitutions "
    "market_contract_prices",
    "retail": "retail_packages retail_volumes reference_prices",
    "deviation_settlement": "monthly_energy reference_prices exemptions certificate_prices north_china_purchases "
    "takeover_energy pool_rates",
    "heating": "heating_use",
}


@contextmanager
def quietly(scope: Scope) -> Iterator[None]:
    known = len(scope.findings)
    try:
        yield
    finally:
        del scope.findings[known:]


def rows_of(scope: Scope, table: InputTable, partition: Partition | None = None) -> pl.DataFrame:
    """A table with its `date` or `month`. It has no rows if it is absent or refused, or if this market ignores it."""
    partition, rows = partition or scope.partition, None
    if _reaches_a_bill(scope, table):
        with quietly(scope), suppress(InputError):
            rows = scope.find(table, partition)
    return dated(table.empty() if rows is None else rows, partition)


def _reaches_a_bill(scope: Scope, table: InputTable) -> bool:
    rules = [rule for rule, names in _BILLED_UNDER.items() if table.name in names.split()]
    return not rules or any(map(scope.market.applies, rules))


def dated(rows: pl.DataFrame, partition: Partition) -> pl.DataFrame:
    return rows.with_columns(date=partition.first, month=pl.lit(Partition.month(partition.first).key))


def earlier_rows(scope: Scope, table: InputTable, count: int) -> pl.DataFrame:
    """The files of the days or months just before. Results would make the answer depend on what has been run."""
    parts, partition = [dated(table.empty(), scope.partition)], scope.partition
    for _ in range(count):
        partition = partition.previous
        parts.append(rows_of(scope, table, partition))
    return pl.concat(parts)


def contracts_with(scope: Scope, traded: pl.DataFrame | None) -> pl.DataFrame:
    supplied = rows_of(scope, CONTRACTS).drop("date", "month")
    contracts = supplied if traded is None else with_traded(supplied, traded)
    return pl.concat([contracts, *_positions(scope)], how="diagonal_relaxed")


def _positions(scope: Scope) -> list[pl.DataFrame]:
    days = []
    for day in scope.market.days_of(scope.partition) if scope.market.settings.scope == "participant" else ():
        with quietly(scope), suppress(InputError):
            days += [] if (points := points_of(scope, day)) is None else [as_contracts(points, day.first)]
    return days


def plant_capacity(scope: Scope) -> pl.DataFrame:
    return capacity_of(rows_of(scope, UNITS), rows_of(scope, PARTICIPANTS))


def with_failed_meters(scope: Scope, day: Partition) -> pl.Series:
    """The participants whose metered energy falls short of the truth."""
    return scope.result(METER_FAULTS, day, only=pl.col("status").is_in(["failed", "pending"]))["participant_id"]


def accepted_ids(scope: Scope) -> set[str]:
    return set(rows_of(scope, ACCEPTANCES, Partition.month(scope.day))["finding_id"])
