"""Reads the bundles of tables and parameters that the clearing steps share."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import date
from functools import lru_cache
from typing import Any, TypeVar, cast

import polars as pl

from assets.framework.scope import Scope
from data.catalog import input_tables, result_tables
from data.declaration import InputTable, ResultTable, Table
from data.files import table_files
from data.inputs import read_input
from data.market import Market
from data.partitions import Partition
from data.tables.units import UNIT_STATES, UNITS
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.conditions.states import without_state
from rules.clearing.filings.fallback import Filing
from rules.clearing.parameters import ClearingRules, CommitmentRules, FleetRules, PriceRules, SecurityRules
from rules.errors import DayclearError, Finding, InputError, refuse

B = TypeVar("B")


def tables_of(*bundles: type) -> tuple[Table, ...]:
    """The tables that the bundles' fields name."""
    tables = {**input_tables(), **result_tables()}
    return tuple(tables[field.name] for bundle in bundles for field in fields(bundle))


def load(scope: Scope, bundle: type[B]) -> B:
    """A bundle of tables, read once for a step and its checks. The faults of all its files are refused together."""
    return cast(B, _load(scope, cast(type, bundle)))


@lru_cache(maxsize=4)
def _load(scope: Scope, bundle: type) -> Any:
    frames, errors = {}, list[Finding]()
    for table in tables_of(bundle):
        try:
            frames[table.name] = (
                scope.read(table) if isinstance(table, InputTable) else scope.result(cast(ResultTable, table))
            )
        except InputError as error:
            errors += error.findings
    refuse(dict.fromkeys(errors))
    return bundle(**frames)


def clearing_rules(scope: Scope) -> ClearingRules:
    read = scope.parameters
    return ClearingRules(read(FleetRules), read(CommitmentRules), read(PriceRules), read(SecurityRules))


def filings_of(scope: Scope, table: InputTable, most_days: int | None = None) -> tuple[Filing, Iterator[Filing]]:
    """The day's filing, and the earlier ones from the latest back. Those are read only when asked for."""

    def earlier(oldest: date) -> Iterator[Filing]:
        day = scope.nearest(table, "earlier", scope.partition)
        while day and day.first >= oldest:
            yield Filing(day.first, scope.read(table, day))
            day = scope.nearest(table, "earlier", day)

    oldest = date.min if most_days is None else date.fromordinal(max(1, scope.day.toordinal() - most_days))
    return Filing(scope.day, scope.read(table)), earlier(oldest)


def states_are_given(market: Market, day: Partition) -> bool:
    """A day whose `unit_states` lists every committed unit does not wait for the day before."""
    findings: list[Finding] = []
    try:
        units, states = (
            read_input(market, table, table_files(market.root, table, day), day, findings)
            for table in (UNITS, UNIT_STATES)
        )
        fleet = fleet_of(units, market.rulebook.read(FleetRules, day.first))
    except DayclearError:
        return False  # The step itself reports the fault.
    return without_state(fleet, states).is_empty()


def day_before(scope: Scope, table: ResultTable, fleet: pl.DataFrame, unit_states: pl.DataFrame) -> pl.DataFrame | None:
    """A result of the day before, unless there is no such day or every unit's state is given."""
    previous = scope.partition.previous
    if without_state(fleet, unit_states).is_empty() or not scope.market.covers(previous):
        return None
    return scope.result(table, previous)
