"""The real-time market."""

import polars as pl

from assets.clearing.filings import standing_curves
from assets.clearing.loading import clearing_rules, day_before, load, states_are_given, tables_of
from assets.clearing.plots import dispatch_stack
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from data.tables.day_ahead import DA_UNIT_STATES
from data.tables.real_time import RT_BINDING_LIMITS, RT_DISPATCH, RT_PRICES, RT_SLACKS
from data.tables.units import UNIT_STATES, UNITS
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.parameters import FleetRules, Lookahead
from rules.clearing.real_time import clear, commitment_faults, latest_faults, real_time_opening
from rules.clearing.tables import Conditions, Filings, Latest
from rules.errors import Finding, refuse

_CLEARED = (RT_DISPATCH, RT_PRICES, RT_BINDING_LIMITS, RT_SLACKS)


@step(
    stage="clearing",
    writes=_CLEARED,
    clauses=("Chongqing 2024, 三(五)2(3)",),
    reads=(*tables_of(Conditions, Filings, Latest), UNIT_STATES, DA_UNIT_STATES),
    previous=(RT_DISPATCH,),
    waives=lambda market, day: {RT_DISPATCH} if states_are_given(market, day) else (),
    when=lambda market: market.clears and market.applies("real_time"),
    revision=2,
)
def real_time(scope: Scope, da_dispatch: pl.DataFrame, lookahead: Lookahead) -> Outcome:
    """Real-time clearing (实时出清): every five minutes, a dispatch of the next two hours on the day-ahead commitment
    and offers and the latest conditions. Only its first interval binds and is priced."""
    conditions, latest, filings = load(scope, Conditions), load(scope, Latest), load(scope, Filings)
    rules = clearing_rules(scope)
    findings = latest_faults(conditions, latest, filings.valid_curves, rules) + commitment_faults(latest, da_dispatch)
    refuse(findings)
    cleared = clear(conditions, latest, filings, opening_of(scope), da_dispatch, rules, lookahead, scope.progress)
    tables = {table: cleared.tables[table.name] for table in _CLEARED}
    figures = {
        "highest nodal price (yuan/MWh)": tables[RT_PRICES].select(pl.max("lmp")).item(),
        "binding limits": tables[RT_BINDING_LIMITS].height,
        "slacks": tables[RT_SLACKS].height,
    }
    plot = dispatch_stack(tables[RT_DISPATCH], conditions.units, "interval")
    return Outcome(tables, findings + cleared.findings, figures, plot)


def opening_of(scope: Scope) -> pl.DataFrame:
    fleet, unit_states = fleet_of(scope.read(UNITS), scope.parameters(FleetRules)), scope.read(UNIT_STATES)
    ended = day_before(scope, RT_DISPATCH, fleet, unit_states)
    return real_time_opening(scope.result(DA_UNIT_STATES), unit_states, ended)


@real_time.screen
def latest_conditions_are_consistent(scope: Scope, units: pl.DataFrame, participants: pl.DataFrame) -> list[Finding]:
    curves, _ = standing_curves(scope, units, participants)
    return latest_faults(load(scope, Conditions), load(scope, Latest), curves, clearing_rules(scope))
