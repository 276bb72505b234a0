"""The blocking checks of both markets. They recompute from the inputs and the tables about to be stored."""

import polars as pl

from assets.clearing.day_ahead import day_ahead
from assets.clearing.loading import clearing_rules, day_before, load
from assets.clearing.real_time import opening_of, real_time
from assets.framework.scope import Scope
from data.tables.day_ahead import DA_UNIT_STATES
from rules.clearing.checker.evidence import Evidence
from rules.clearing.checker.flows import flow_faults
from rules.clearing.checker.groups_and_reserve import day_ahead_reserve_faults, group_faults, real_time_reserve_faults
from rules.clearing.checker.lawful_prices import price_faults
from rules.clearing.checker.starts_and_stops import commitment_faults, opening_faults
from rules.clearing.checker.supply_and_demand import award_faults, balance_faults
from rules.clearing.checker.unit_output import day_ahead_unit_faults, real_time_unit_faults
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.tables import Conditions, Filings, Latest

Frame = pl.DataFrame


def _evidence(scope: Scope, dispatch: Frame, slacks: Frame, states: Frame | None = None) -> Evidence:
    """A day-ahead result comes with its states; real time finds its own."""
    return Evidence(
        conditions=load(scope, Conditions),
        filings=load(scope, Filings),
        rules=clearing_rules(scope),
        dispatch=dispatch,
        slacks=slacks,
        states=opening_of(scope) if states is None else states,
        latest=load(scope, Latest) if states is None else None,
    )


@day_ahead.check
def power_balanced(
    scope: Scope,
    da_dispatch: Frame,
    da_slacks: Frame,
    da_unit_states: Frame,
    da_demand_awards: Frame,
    da_prices: Frame,
    da_binding_limits: Frame,
) -> list[str]:
    """Supply equals demand but for reported slack, buyers share any shortage pro rata, and prices are lawful."""
    evidence = _evidence(scope, da_dispatch, da_slacks, da_unit_states)
    prices = price_faults(evidence, da_prices, da_binding_limits)
    return [*balance_faults(evidence), *award_faults(evidence, da_demand_awards), *prices]


@day_ahead.check
def flows_within_limits(
    scope: Scope, da_dispatch: Frame, da_slacks: Frame, da_unit_states: Frame, da_flows: Frame
) -> list[str]:
    """Line, section and post-outage flows, found again from bus angles, are within limits or reported as slack."""
    return list(flow_faults(_evidence(scope, da_dispatch, da_slacks, da_unit_states), da_flows))


@day_ahead.check
def unit_constraints_hold(
    scope: Scope, da_dispatch: Frame, da_slacks: Frame, da_unit_states: Frame, da_starts: Frame, unit_states: Frame
) -> list[str]:
    """Every unit keeps to its limits, ramps, curves and starting rules, and groups and reserves to theirs."""
    evidence = _evidence(scope, da_dispatch, da_slacks, da_unit_states)
    fleet = fleet_of(evidence.conditions.units, evidence.rules.fleet)
    return [
        *opening_faults(evidence, unit_states, day_before(scope, DA_UNIT_STATES, fleet, unit_states)),
        *commitment_faults(evidence, da_starts),
        *day_ahead_unit_faults(evidence),
        *group_faults(evidence),
        *day_ahead_reserve_faults(evidence),
    ]


@real_time.check
def real_time_power_balanced(
    scope: Scope, rt_dispatch: Frame, rt_slacks: Frame, rt_prices: Frame, rt_binding_limits: Frame
) -> list[str]:
    """Supply equals the latest load but for reported slack, and prices are lawful."""
    evidence = _evidence(scope, rt_dispatch, rt_slacks)
    return [*balance_faults(evidence), *price_faults(evidence, rt_prices, rt_binding_limits)]


@real_time.check
def real_time_flows_within_limits(scope: Scope, rt_dispatch: Frame, rt_slacks: Frame) -> list[str]:
    """Line, section and post-outage flows, found again from bus angles, are within limits or reported as slack."""
    return list(flow_faults(_evidence(scope, rt_dispatch, rt_slacks)))


@real_time.check
def real_time_unit_constraints_hold(
    scope: Scope, rt_dispatch: Frame, rt_slacks: Frame, da_dispatch: Frame
) -> list[str]:
    """Units keep the day-ahead commitment, their limits and their ramps, and groups and spinning reserve theirs."""
    evidence = _evidence(scope, rt_dispatch, rt_slacks)
    return [
        *real_time_unit_faults(evidence, da_dispatch),
        *group_faults(evidence),
        *real_time_reserve_faults(evidence, da_dispatch),
    ]
