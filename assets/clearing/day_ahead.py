"""The day-ahead market."""

import polars as pl

from assets.clearing.loading import clearing_rules, day_before, load, states_are_given, tables_of
from assets.clearing.plots import dispatch_stack
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from data.tables.day_ahead import (
    DA_BINDING_LIMITS,
    DA_DEMAND_AWARDS,
    DA_DISPATCH,
    DA_FLOWS,
    DA_PRICES,
    DA_SLACKS,
    DA_STARTS,
    DA_SUMMARY,
    DA_UNIT_STATES,
    DA_VERSIONS,
)
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.conditions.states import given_states, opening_states, state_faults
from rules.clearing.day_ahead import clear, condition_faults
from rules.clearing.earlier_clearing import EarlierClearing
from rules.clearing.parameters import Search
from rules.clearing.tables import Conditions, Filings
from rules.clearing.versions import with_version
from rules.errors import Finding, refuse

_CLEARED = (
    DA_DISPATCH,
    DA_DEMAND_AWARDS,
    DA_PRICES,
    DA_SUMMARY,
    DA_STARTS,
    DA_UNIT_STATES,
    DA_FLOWS,
    DA_BINDING_LIMITS,
    DA_SLACKS,
)


@step(
    stage="clearing",
    writes=(*_CLEARED, DA_VERSIONS),
    clauses=(
        "Fujian 2026, 第三十二条至第三十九条",
        "Fujian 2026, 第十三条",
        "Fujian 2026, 附录五至附录七",
        "Chongqing 2024, 三(五)2(4)",
    ),
    reads=tables_of(Conditions, Filings),
    previous=(DA_UNIT_STATES,),
    waives=lambda market, day: {DA_UNIT_STATES} if states_are_given(market, day) else (),
    when=lambda market: market.clears,
    day_ahead=True,
    revision=2,
)
def day_ahead(
    scope: Scope, units: pl.DataFrame, buses: pl.DataFrame, unit_states: pl.DataFrame, search: Search
) -> Outcome:
    """Day-ahead clearing (日前出清) of 96 periods on a DC network: unit commitment (SCUC), economic dispatch (SCED),
    the single-outage security check, and a pricing run in which units that may not set the price are fixed. Units
    start from the day's `unit_states`, or else from the day before's result. A clearing that differs from the stored
    one becomes a new version."""
    conditions, rules = load(scope, Conditions), clearing_rules(scope)
    fleet = fleet_of(units, rules.fleet)
    carried = day_before(scope, DA_UNIT_STATES, fleet, unit_states)
    opening, findings = opening_states(fleet, unit_states, carried, conditions.unit_curves)
    findings += condition_faults(conditions, rules)
    refuse(findings)
    filings = load(scope, Filings)
    earlier = _beyond_repeating(scope)
    cleared = clear(conditions, filings, opening, rules, search, scope.progress, earlier)
    tables = {table: cleared.tables[table.name] for table in _CLEARED}
    if earlier and earlier.da_summary["dispatch_cost"].has_nulls():  # It was stored before there was that column.
        tables[DA_SUMMARY] = tables[DA_SUMMARY].with_columns(earlier.da_summary["dispatch_cost"])
    versions = with_version(scope.stored(DA_VERSIONS), tables[DA_DISPATCH], tables[DA_DEMAND_AWARDS], tables[DA_PRICES])
    summary = tables[DA_SUMMARY].row(0, named=True)
    figures = {
        "cost (yuan)": summary["cost"],
        "cost of the published dispatch (yuan)": summary["dispatch_cost"],
        "proven gap": f"{summary['gap']:.3%}",
        "security check": summary["security_check"],
        "starts": tables[DA_STARTS].height,
        "binding limits": tables[DA_BINDING_LIMITS].height,
        "slacks": tables[DA_SLACKS].height,
        "buses": buses.height,
        "version": versions.select(pl.max("version")).item(),
    }
    plot = dispatch_stack(tables[DA_DISPATCH], units, "period")
    return Outcome(tables | {DA_VERSIONS: versions}, findings + cleared.findings, figures, plot)


def _beyond_repeating(scope: Scope) -> EarlierClearing | None:
    """In a replay, the stored clearing, if the clock ended its search or an earlier release searched differently."""
    if (revision := scope.replayed_revision()) is None or (summary := scope.stored(DA_SUMMARY)).height != 1:
        return None
    if revision == scope.step.revision and not summary["time_limit_reached"].item():
        return None
    return EarlierClearing(scope.stored(DA_DISPATCH), scope.stored(DA_UNIT_STATES), summary)


@day_ahead.screen
def conditions_are_consistent(scope: Scope, units: pl.DataFrame, unit_states: pl.DataFrame) -> list[Finding]:
    conditions, rules = load(scope, Conditions), clearing_rules(scope)
    fleet = fleet_of(units, rules.fleet)
    if scope.market.covers(scope.partition.previous):
        findings = state_faults(given_states(fleet, unit_states), "unit_states")
    else:
        findings = opening_states(fleet, unit_states, None, conditions.unit_curves)[1]
    return findings + condition_faults(conditions, rules)
