"""The month's energy and contracts by band."""

from collections.abc import Iterable

import polars as pl

from assets.explain.energy import metered_energy
from assets.explain.nodes import Node
from assets.explain.tracers import Row, list_tracer
from assets.explain.trail import Trail
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.settlement.jibei.sources import month_calendar, month_contracts
from data.declaration import InputTable, ResultTable
from data.files import table_files, table_paths
from data.inputs import missing_file, read_input
from data.market import Market
from data.partitions import Partition
from data.tables.contracts import CONTRACT_HOURS
from data.tables.jibei import BAND_CONTRACTS, BAND_ENERGY
from data.tables.ledgers import MONTHLY_ENERGY, STATEMENT_ENERGY
from data.tables.metering import PARTICIPANT_ENERGY
from data.tables.meters import METER_INTERVALS, METER_READINGS, METERS
from rules.errors import Finding, WaitingError, refuse
from rules.settlement.accounts import among
from rules.settlement.jibei import energy
from rules.settlement.jibei.parties import reserved_ids

_METER_FILES = (METER_READINGS, METER_INTERVALS)


@step(
    stage="closing",
    writes=(BAND_CONTRACTS,),
    clauses=("Jibei 2024, 三(四)3",),
    reads=(CONTRACT_HOURS,),
    when=lambda market: market.applies("deviation_settlement"),
)
def band_contracts(scope: Scope) -> Outcome:
    """Every contract's energy in the month by time-of-use band (分时合同电量), from its hours on each day."""
    rows = month_contracts(scope)
    return Outcome(
        {BAND_CONTRACTS: rows}, figures={"contracts": rows["contract_id"].n_unique(), "energy (MWh)": rows["mwh"].sum()}
    )


def _billed_in_full(market: Market, month: Partition) -> list[ResultTable]:
    """The days are not needed if monthly_energy has everyone with a meter, or if no day has a meter file."""

    def rows(table: InputTable) -> pl.DataFrame:
        files = table_files(market.root, table, month)
        return read_input(market, table, files, month, []) if files else table.empty()

    if not table_paths(market.root, MONTHLY_ENERGY, month):
        return [] if table_paths(market.root, METERS, None) else [PARTICIPANT_ENERGY]
    has_days = any(table_paths(market.root, table, day) for day in market.days_of(month) for table in _METER_FILES)
    return [] if has_days and rows(METERS).filter(~among(rows(MONTHLY_ENERGY))).height else [PARTICIPANT_ENERGY]


@step(
    stage="closing",
    writes=(BAND_ENERGY, STATEMENT_ENERGY),
    clauses=("Jibei 2024, 三(四)3", "Jibei 2024, 三(二)"),
    reads=(PARTICIPANT_ENERGY, METERS, MONTHLY_ENERGY),
    waives=_billed_in_full,
    when=lambda market: market.applies("deviation_settlement"),
)
def band_energy(scope: Scope, participants: pl.DataFrame) -> Outcome:
    """Each participant's energy for the month by time-of-use band (分时电量): as billed where monthly_energy has it,
    and otherwise from the fitted days, by each day's season. A retailer is settled for all its retail users."""
    refuse(energy.stray_retail_users(participants))
    calendar = month_calendar(scope)
    bands = energy.bands_in(calendar)
    billed = energy.billed_by_band(scope.read(MONTHLY_ENERGY), participants, bands)
    hourly = _metered_hours(scope, billed)
    if billed.is_empty() and hourly.is_empty():
        raise WaitingError(f"waiting for {missing_file(MONTHLY_ENERGY, scope.partition)}, or meters and their readings")
    rows = energy.month_energy(billed, energy.metered_by_band(hourly, participants, calendar))
    findings = energy.doubts_about(rows, bands)
    if billed.height and scope.market.settings.first_day > scope.day:
        message = "contracts count only from first_day on; the billed energy must be for those days alone"
        findings.append(Finding("warning", message, MONTHLY_ENERGY.name, billed["source_file"][0]))
    figures = {
        "billed": billed["participant_id"].n_unique(),
        "from meters": rows.filter(~among(billed)).n_unique("participant_id"),
    }
    return Outcome({BAND_ENERGY: rows, STATEMENT_ENERGY: energy.statement_energy(rows)}, findings, figures)


@band_energy.screen
def participants_can_be_settled(participants: pl.DataFrame) -> list[Finding]:
    return energy.stray_retail_users(participants) + reserved_ids(participants, "participants", "participant_id")


@band_energy.screen
def billed_energy_fits_the_bands(
    scope: Scope, participants: pl.DataFrame, monthly_energy: pl.DataFrame
) -> list[Finding]:
    bands = energy.bands_in(month_calendar(scope))
    billed = energy.billed_by_band(monthly_energy, participants, bands)
    return energy.doubts_about(energy.month_energy(billed, billed.clear()), bands)


def _metered_hours(scope: Scope, billed: pl.DataFrame) -> pl.DataFrame:
    """Takes the days exactly where `_billed_in_full` has had them brought up to date."""
    meters = scope.find(METERS)
    is_needed = meters is not None
    if meters is not None and scope.has(MONTHLY_ENERGY):
        delivered = (scope.has(table, day) for day in scope.market.days_of(scope.partition) for table in _METER_FILES)
        is_needed = not meters.filter(~among(billed)).is_empty() and any(delivered)
    return scope.result(PARTICIPANT_ENERGY) if is_needed else PARTICIPANT_ENERGY.empty()


@list_tracer
def unbilled_energy(trail: Trail, month: Partition, row: Row, term: str) -> Iterable[Node]:
    """Billed energy ends at its own row; the rest leads on to the meters."""
    return () if row["source_file"] else metered_energy.follow(trail, month, row, term)
