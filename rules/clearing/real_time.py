"""Clears the real-time market (实时出清) on the day-ahead commitment. Chongqing 2024, 三(五)2(3)."""

from collections.abc import Callable

import numpy as np
import polars as pl

from rules.clearing.builder import Builder
from rules.clearing.conditions.faults import each_step, failing, first_of_each, gaps
from rules.clearing.conditions.fleet import COMMITTED, OFFERING, fleet_of
from rules.clearing.conditions.grid import island_faults
from rules.clearing.conditions.limits import limit_tests, outage_faults, unit_periods
from rules.clearing.conditions.timeline import day_ahead_timeline, real_time_timeline, spread
from rules.clearing.day_ahead import Cleared
from rules.clearing.filings.curves import POWER_TESTS
from rules.clearing.model.problem import OFF, Options, Phase
from rules.clearing.parameters import ClearingRules, Lookahead
from rules.clearing.results import (
    binding_table,
    dispatch_table,
    price_findings,
    price_table,
    slack_table,
)
from rules.clearing.slack_findings import slack_findings
from rules.clearing.tables import Conditions, Filings, Latest
from rules.errors import Finding, findings_at
from rules.periods import INTERVALS, INTERVALS_PER_PERIOD, period_of


def latest_faults(conditions: Conditions, latest: Latest, curves: pl.DataFrame, rules: ClearingRules) -> list[Finding]:
    """What is missing or contradictory in the real-time conditions."""
    fleet = fleet_of(conditions.units, rules.fleet)
    facts = fleet.select("unit_id", "fuel", "committed", "rated_mw", "deep_peaking_mw")
    findings = gaps(latest.rt_load, "rt_load", step="interval")
    findings += failing(latest.rt_schedules.join(facts, on="unit_id"), "rt_schedules", POWER_TESTS)
    planned = unit_periods(fleet, conditions, curves).select("unit_id", "period", low="min_mw", high="max_mw")
    stops = (pl.col("max_mw") == 0).fill_null(False) & (pl.col("min_mw").fill_null(0) == 0)
    limits = latest.rt_unit_limits.filter(~stops).with_columns(period_of(pl.col("interval"))).join(facts, on="unit_id")
    findings += failing(limits.join(planned, on=["unit_id", "period"]), "rt_unit_limits", limit_tests())
    unplanned = first_of_each(latest.rt_ties.join(conditions.ties, on="tie_id", how="anti"), "tie_id", "interval")
    message = "tie {tie_id} is not in the day's ties, which give its bus; add it there, with zeros if need be"
    findings += findings_at(unplanned, "rt_ties", "tie_id", message)
    findings += outage_faults(latest.rt_outages, "rt_outages", "interval") + _island_faults(conditions, latest)
    if latest.rt_load.is_empty():
        nothing = all(rows.is_empty() for rows in vars(latest).values())
        what = "there are no real-time conditions, so real time runs on the day-ahead ones"
        message = what if nothing else "there is no real-time load, so real time runs on the day-ahead demand"
        findings.append(Finding("warning", message, "rt_load"))
    return findings


def _island_faults(conditions: Conditions, latest: Latest) -> list[Finding]:
    forced = latest.rt_outages.drop_nulls("line_id")
    if forced.is_empty():
        return []
    planned = conditions.outages.drop_nulls("line_id").with_columns(
        first_interval=(pl.col("first_period") - 1) * INTERVALS_PER_PERIOD + 1,
        last_interval=pl.col("last_period") * INTERVALS_PER_PERIOD,
    )
    outages = each_step(pl.concat([planned.select(forced.columns), forced]), "interval")
    return island_faults(conditions, outages, "rt_outages", "interval")


def commitment_faults(latest: Latest, da_dispatch: pl.DataFrame) -> list[Finding]:
    """Real time starts no unit, so it cannot fix the output of one that is off, starting or stopping."""
    fixed = latest.rt_schedules.with_columns(period_of(pl.col("interval")))
    idle = fixed.join(da_dispatch.filter(pl.col("phase") != "running"), on=["unit_id", "period"], how="semi")
    message = "{unit_id} is off, starting or stopping in interval {steps}, where it keeps to the day-ahead plan; remove"
    return findings_at(first_of_each(idle, "unit_id", "interval"), "rt_schedules", "interval", f"{message} these rows")


def real_time_opening(
    da_unit_states: pl.DataFrame, unit_states: pl.DataFrame, day_before: pl.DataFrame | None
) -> pl.DataFrame:
    """The day-ahead opening states, but with the output at which real time ended, where no file gives the true one."""
    if day_before is None:
        return da_unit_states
    ends = day_before.filter(interval=INTERVALS).join(unit_states, on="unit_id", how="anti")
    rows = da_unit_states.join(ends.select("unit_id", "is_on", "mw"), on="unit_id", how="left")
    continues = pl.col("is_on") == pl.col("initial_on")
    return rows.with_columns(initial_mw=pl.when(continues).then("mw").otherwise("initial_mw")).drop("is_on", "mw")


def clear(
    conditions: Conditions,
    latest: Latest,
    filings: Filings,
    opening: pl.DataFrame,
    da_dispatch: pl.DataFrame,
    rules: ClearingRules,
    lookahead: Lookahead,
    progress: Callable[[str], None],
) -> Cleared:
    """Every five minutes, a dispatch over the intervals ahead, of which the first binds."""
    from rules.clearing.runs.rolling import clear_real_time

    fleet = fleet_of(conditions.units, rules.fleet)
    day = day_ahead_timeline(fleet, conditions, filings.valid_curves, rules.commitment.raises_minimum)
    timeline = real_time_timeline(day, fleet, conditions, latest)
    problem = Builder(fleet, conditions, filings, opening, timeline, rules).problem()
    ids = [unit.id for unit in problem.units]
    plan = da_dispatch.filter(pl.col("unit_id").is_in(ids))
    codes = {member.name.lower(): member.value for member in Phase}
    phase = spread(plan, "unit_id", ids, pl.col("phase").fill_null("running").replace_strict(codes)).astype(np.int8)
    options = Options(window=lookahead.real_time_lookahead_intervals, progress=progress)
    dispatch = clear_real_time(problem, phase, spread(plan, "unit_id", ids, "mw"), options)
    offering, committed = (fleet.select(kind).to_numpy() for kind in (OFFERING, COMMITTED))
    tripped = ((timeline.must == OFF) & committed)[offering.ravel()]
    phases = np.where(tripped, Phase.OFF.value, np.repeat(phase, INTERVALS_PER_PERIOD, axis=1))
    slacks = slack_table(dispatch, "interval")
    tables = {
        "rt_dispatch": dispatch_table(fleet, problem, dispatch, phases, "interval"),
        "rt_prices": price_table(problem, dispatch, "interval"),
        "rt_binding_limits": binding_table(dispatch, "interval"),
        "rt_slacks": slacks,
    }
    findings = slack_findings(slacks, "rt_slacks", "interval") + price_findings(dispatch, "rt_prices", "interval")
    return Cleared(tables, findings)
