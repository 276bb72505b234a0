"""Day-ahead awards (日前中标电量) by hour, cleared or published."""

import polars as pl

from rules.errors import findings_at, refuse
from rules.exact import MWH_PLACES, product
from rules.periods import PERIOD_HOURS, PERIODS, hour_of
from rules.settlement.accounts import among
from rules.settlement.formulas import computed, given, when
from rules.settlement.items import ENERGY_CLAUSE

_EXACT_PLACES = MWH_PLACES + 2

CLEARED = given("cleared_mwh", "cleared output", "MWh", trace="generation_award")
AUX_RATE = given("aux_rate", "the share that the plant uses itself (厂用电率)", source="unit")
UNIT_AWARD = computed(
    "unit_award_mwh",
    "award net of the plant's own use",
    "MWh",
    when(CLEARED > 0, CLEARED * (1 - AUX_RATE), CLEARED),
    ENERGY_CLAUSE,
)


def cleared_awards(dispatch: pl.DataFrame, demand: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Awards by period, with whether each is for `generation`."""
    generation = dispatch.join(units.select("unit_id", "participant_id"), on="unit_id")
    sides = [generation.with_columns(generation=True), demand.with_columns(generation=False)]
    return pl.concat(sides, how="diagonal").select("participant_id", "unit_id", "period", "mw", "generation")


def published_awards(awards: pl.DataFrame, accounts: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The same from a published file, whose curves must be whole and their units the participant's own."""
    first_rows = awards.group_by("participant_id", "unit_id", maintain_order=True).agg(
        pl.col("source_file", "source_row").first(), count=pl.len()
    )
    named = first_rows.drop_nulls("unit_id")
    foreign = named.join(units, on=["unit_id", "participant_id"], how="anti") if units.height else named.clear()
    doubled = first_rows.filter(pl.col("unit_id").is_null(), among(named), among(accounts.filter(kind="generator")))
    faults = [
        (first_rows.filter(pl.col("count") != PERIODS), "period", "has {count} periods; give all 96, with 0 for none"),
        (foreign, "unit_id", "names unit {unit_id}, which is not its own; correct the participant or the unit"),
        (doubled, "unit_id", "is given both by unit and as a whole, which would count twice; keep one of them"),
    ]
    refuse(
        finding
        for rows, column, fault in faults
        for finding in findings_at(rows, "published_awards", column, f"the award of {{participant_id}} {fault}")
    )
    generation = pl.col("unit_id").is_not_null() | among(accounts.filter("sells"))
    return with_sole_units(awards.with_columns(generation=generation), units.filter(among(accounts.filter("sells"))))


def with_sole_units(awards: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """An award that names no unit is its owner's only unit's, if it has just one."""
    sole = units.filter(pl.col("participant_id").is_unique()).select("participant_id", sole_unit="unit_id")
    joined = awards.join(sole, on="participant_id", how="left")
    return joined.with_columns(pl.col("unit_id").fill_null(pl.col("sole_unit"))).drop("sole_unit")


def hourly_awards(awards: pl.DataFrame) -> pl.DataFrame:
    sums = awards.group_by("participant_id", "unit_id", "generation", hour_of(pl.col("period"))).agg(pl.col("mw").sum())
    return sums.with_columns(mwh=product(pl.col("mw"), PERIOD_HOURS, places=_EXACT_PLACES)).drop("mw")


def generation_rows(hours: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Hourly generation awards with `aux_rate`. A plant awarded as a whole takes the rate that its units share."""
    rates = units.select("participant_id", "unit_id", "aux_rate", unit_file="source_file", unit_row="source_row")
    generation = hours.filter("generation").rename({"mwh": CLEARED.name})
    whole = generation.filter(pl.col("unit_id").is_null())
    differing = units.filter(among(whole), pl.col("aux_rate").n_unique().over("participant_id") > 1)
    message = "the units of {participant_id} differ in aux_rate, so its published_awards must name each unit"
    refuse(findings_at(differing, "units", "aux_rate", message))
    plants = rates.drop("unit_id").unique("participant_id", keep="first", maintain_order=True)
    joined = [
        generation.drop_nulls("unit_id").join(rates.drop("participant_id"), on="unit_id", how="left"),
        whole.join(plants, on="participant_id", how="left"),
    ]
    return pl.concat(joined).with_columns(pl.col("aux_rate").fill_null(0))
