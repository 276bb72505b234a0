"""The metering stage: readings and intervals in, each meter's, participant's and unit's energy out."""

from collections.abc import Iterable
from decimal import Decimal

import polars as pl

from assets.framework.input_scope import InputScope
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.gathering.day import Gathering
from assets.gathering.few import meter_few
from assets.gathering.files import MeterFiles, one_ahead
from assets.gathering.progress import Progress
from data.catalog import input_tables
from data.declaration import SOURCE_FILE, SOURCE_ROW, ResultTable
from data.reading.references import unknown_ids
from data.tables.calendar import CALENDAR
from data.tables.metering import (
    FITTED_READINGS,
    METER_ENERGY,
    METER_FAULTS,
    METERING_SUMMARY,
    PARTICIPANT_ENERGY,
    UNIT_ENERGY,
)
from data.tables.meters import FROZEN_READINGS, METER_ID, METER_INTERVALS, METER_READINGS, METER_REPLACEMENTS, METERS
from data.tables.participants import PARTICIPANTS
from data.tables.units import UNITS
from rules.errors import Finding, findings_at, refuse
from rules.metering import results
from rules.metering.day import meter_day
from rules.metering.fleet import Fleet
from rules.metering.kernels.intervals import is_of_generator
from rules.metering.methods import Status
from rules.metering.parameters import Fitting
from rules.periods import DAY_MINUTES

_HALF_A_PLACE_KWH = Decimal("0.5")


@step(
    stage="metering",
    writes=(METER_ENERGY, PARTICIPANT_ENERGY, UNIT_ENERGY, FITTED_READINGS, METER_FAULTS, METERING_SUMMARY),
    clauses=("Chongqing 2024, 三(七)8",),
    reads=(METER_REPLACEMENTS, CALENDAR, PARTICIPANTS, UNITS),
    awaits=(METER_READINGS, METER_INTERVALS, FROZEN_READINGS),
    revision=3,
)
def meter_energy(scope: Scope, meters: pl.DataFrame, fitting: Fitting) -> Outcome:
    """Daily energy (日清电量) is the register's difference times the multiplier. A day without readings follows its
    frozen readings; any other gap is spread evenly, or counts as zero from 48 points on, whether or not the meter is
    read again. Sub-meters then move what they read, or their share, of a parent's energy to their own participant,
    whose hours add up to its day's energy, rounded once."""
    progress = Progress(scope)
    gathering = Gathering(Fleet(meters), MeterFiles(scope, progress), scope.day, fitting)
    findings = _input_findings(scope, gathering)
    refuse(findings)
    day = meter_day(gathering.evidence(), progress.counter("fitted {:,} meters"))
    findings += day.findings
    gathering.hand_on(day)
    provisional = gathering.waiting_for(day)
    del gathering  # The files' contents are as large as the results.
    totals = results.Totals(day)
    faults, summary, by_participant = totals.faults(), totals.summary(), totals.by("participant_id")
    counts = {status: faults.filter(status=status.name).height for status in reversed(Status)}
    table = METER_READINGS if day.energy.by_register.any() else METER_INTERVALS
    return Outcome(
        {
            METER_ENERGY: progress.rows("stored {:,} periods", one_ahead(results.meter_energy(day))),
            PARTICIPANT_ENERGY: by_participant,
            UNIT_ENERGY: totals.by("unit_id", "participant_id"),
            FITTED_READINGS: results.fitted_readings(day),
            METER_FAULTS: faults,
            METERING_SUMMARY: summary,
        },
        findings=findings + results.fault_findings(faults, table.name),
        figures={
            "meters": day.fleet.size,
            **{f"{status.name} meters": count for status, count in counts.items()},
            "energy (kWh)": summary["kwh"].item(),
            "fitted (kWh)": summary["fitted_kwh"].item(),
            "unallocated (kWh)": summary["unallocated_kwh"].item(),
        },
        provisional=provisional,
    )


@meter_energy.screen
def meter_files_agree(scope: Scope, meters: pl.DataFrame, fitting: Fitting) -> list[Finding]:
    progress = Progress(scope)
    gathering = Gathering(Fleet(meters), MeterFiles(scope, progress), scope.day, fitting)
    findings = _input_findings(scope, gathering)
    if any(finding.severity == "error" for finding in findings):
        return findings
    # Only fitting shows where the day's files disagree with those of the days beside it.
    return findings + meter_day(gathering.evidence(), progress.counter("fitted {:,} meters")).findings


@meter_energy.recheck
def with_later_values(scope: InputScope, ids: pl.Series) -> tuple[pl.Series, dict[ResultTable, pl.DataFrame]]:
    """The other tables are sums of these."""
    day = meter_few(scope, scope.day, ids)
    return day.fleet.ids, {
        METER_FAULTS: results.Totals(day).faults(),
        FITTED_READINGS: _without_places(FITTED_READINGS, results.fitted_readings(day)),
        METER_ENERGY: _without_places(METER_ENERGY, results.meter_energy(day)),
    }


@meter_energy.check
def energy_conserved(metering_summary: pl.DataFrame, participant_energy: pl.DataFrame) -> list[str]:
    """The meters' energy plus what is unallocated equals the registers' advance, and the participants get all of it."""
    day = metering_summary.row(0, named=True)
    faults = []
    if (booked := day["kwh"] - day["interval_kwh"] + day["unallocated_kwh"]) != day["advance_kwh"]:
        faults.append(f"the registers advanced by {day['advance_kwh']} kWh, but {booked} kWh is accounted for")
    given = participant_energy["mwh"].sum() * 1000
    net = day["kwh"] - 2 * day["reverse_kwh"]
    # Each participant's day is rounded once.
    if abs(given - net) > participant_energy["participant_id"].n_unique() * _HALF_A_PLACE_KWH:
        faults.append(f"the meters have {net} kWh, but the participants have {given} kWh")
    return faults


def _without_places(table: ResultTable, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    types = {column.name: column.dtype for column in table.columns if column not in (SOURCE_FILE, SOURCE_ROW)}
    return pl.concat([pl.DataFrame(schema=types), *(rows.select(*types).cast(pl.Schema(types)) for rows in batches)])


def _input_findings(scope: Scope, day: Gathering) -> list[Finding]:
    findings = day.delivery.findings() + _negative_energy(scope, day)
    for name, rows in day.delivery.unknown_rows().items():
        rows = rows.cast({"meter_id": pl.String})
        if name == METER_READINGS.name:
            rows = _without_neighbours(scope, rows)
        if rows.height:
            registered = scope.read_any_date(METERS)["meter_id"]
            findings += unknown_ids(rows, input_tables()[name], METER_ID, day.fleet.ids, registered)
    return findings


def _negative_energy(scope: Scope, day: Gathering) -> list[Finding]:
    """A user's negative interval is abnormal and a generator's is zero; a storage plant's may be real energy."""
    rows = day.delivery.negative_intervals()
    if rows is None:
        return []
    participants = scope.read(PARTICIPANTS)
    plants = participants.filter(kind="storage")["participant_id"].implode()
    stores = pl.col("participant_id").is_in(plants)
    if (units := scope.find(UNITS)) is not None:
        ids = units.filter(pl.col("fuel").is_in(["storage", "pumped_storage"]))["unit_id"].implode()
        stores |= pl.col("unit_id").is_in(ids).fill_null(False)
    charging = (
        "meter {meter_id} of a storage plant has negative energy; report its charging as positive energy of a second "
        "meter, with direction = reverse in the registry"
    )
    zero = "meter {meter_id} of a generator has negative energy, first here, which counts as zero output"
    return [
        *findings_at(rows.filter(stores), METER_INTERVALS.name, "kwh", charging),
        *findings_at(rows.filter(is_of_generator(participants), ~stores), METER_INTERVALS.name, "kwh", zero, "warning"),
    ]


def _without_neighbours(scope: Scope, rows: pl.DataFrame) -> pl.DataFrame:
    """A midnight reading may be that of a meter that ended the day before, or that starts the day after."""
    for minutes, other in ((0, scope.partition.previous), (DAY_MINUTES, scope.partition.next)):
        if (rows["time"] == minutes).any():
            ids = scope.read(METERS, other)["meter_id"]
            rows = rows.filter((pl.col("time") != minutes) | ~pl.col("meter_id").is_in(ids.implode()))
    return rows
