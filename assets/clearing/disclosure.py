"""The pre-market disclosure."""

import polars as pl

from assets.clearing.loading import load, tables_of
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from data.tables.boundary import DISCLOSURE
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.conditions.limits import outage_faults
from rules.clearing.disclosure import disclosed
from rules.clearing.parameters import FleetRules
from rules.clearing.tables import Conditions


@step(
    stage="clearing",
    writes=(DISCLOSURE,),
    clauses=("Fujian 2026, 第四十条", "Chongqing 2024, 三(五)2(2)"),
    reads=tables_of(Conditions),
    when=lambda market: market.clears,
    day_ahead=True,
)
def disclosure(
    scope: Scope, units: pl.DataFrame, schedules: pl.DataFrame, load_forecast: pl.DataFrame, rules: FleetRules
) -> Outcome:
    """What participants are told before they file (事前信息披露): the load forecast, tie-line plans, the class C plan,
    must-run and must-stop units with their capacity, outages and section limits. It needs no offers or demand."""
    conditions = load(scope, Conditions)
    rows, findings = disclosed(fleet_of(units, rules), conditions, schedules, load_forecast)
    peak = rows.filter(item="load_forecast").select(pl.max("mw")).item()
    findings += outage_faults(conditions.outages, "outages", "period")
    return Outcome({DISCLOSURE: rows}, findings, {"forecast peak load (MW)": peak})
