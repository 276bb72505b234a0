"""Clear a day: commitment, dispatch and the pricing run, in the order of Fujian 2026, 第十八条."""

from dataclasses import replace
from math import inf, isclose

import numpy as np

from rules.clearing.model.constraints.reserve import requirement
from rules.clearing.model.dispatch import DispatchModel, envelope_of
from rules.clearing.model.network import INTACT, Grid, Limit, name_periods
from rules.clearing.model.plan import Plan, final_states, plan_of, schedule_cost
from rules.clearing.model.problem import (
    DayAhead,
    Decided,
    ImpossibleDay,
    Kind,
    Options,
    Phase,
    Problem,
    Proof,
    Security,
    Slack,
)
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import TOLERANCE_MW, Flags, Fleet, Floats, after
from rules.clearing.runs.report import priced_dispatch, slacks_in
from rules.clearing.runs.tied_offers import share_ties
from rules.clearing.search.conflicts import explain
from rules.clearing.search.precedence import apply_precedence
from rules.clearing.search.strategy import CommitmentSearch
from rules.clearing.solver.live import Live
from rules.errors import DayclearError

DEFAULTS = Options()


def commit(problem: Problem, options: Options = DEFAULTS) -> CommitmentSearch:
    """The finished search for a commitment, which alone answers a problem that needs no prices."""
    search = CommitmentSearch(Switching(Fleet(problem)), Grid(problem.network, problem.periods), options)
    if search.run() is None:
        raise explain(problem)
    return search


def clear_day_ahead(problem: Problem, options: Options = DEFAULTS) -> DayAhead:
    """Commitment, dispatch and prices. A network limit that is broken is added and cleared again (第三十八条)."""
    switching, grid = Switching(Fleet(problem)), Grid(problem.network, problem.periods)
    search = CommitmentSearch(switching, grid, options)
    on, proof = _checked(search, options.decided) if options.decided else _found(search)
    fleet, plan = switching.fleet, plan_of(switching, on)

    options.progress("dispatch and prices")
    model = DispatchModel(fleet, grid, envelope_of(fleet, plan))
    live = Live(model.program, grid, problem.load_mw, problem.penalties.network)
    x = live.solve(lambda point: share_ties(live, point, model.program.upper))
    if x is None:
        raise DayclearError("the dispatch has no solution on the commitment; give spinning reserve a finite penalty")
    _refuse_unserved_exports(problem, x[model.program.columns[Kind.SHORTAGE]])
    mw, kinds = model.unit_mw(x), switching.start_kinds(on)
    return DayAhead(
        phase=plan.phase,
        start_kind=kinds[:, : problem.periods].astype(np.int8),
        final=final_states(switching, on, kinds, mw),
        dispatch=priced_dispatch(model, x, after(mw), _reserve_shortfalls(fleet, plan, mw)),
        dispatch_cost=sum(schedule_cost(switching, unit, on[unit], mw[unit]) for unit in range(len(on))),
        proof=proof,
        security=_security(grid, list(live.limits)),
    )


def _found(search: CommitmentSearch) -> tuple[Flags, Proof]:
    if (best := search.run()) is None:
        raise explain(search.problem)
    search.best = apply_precedence(search, best)
    return search.best.on, search.proof()


def _checked(search: CommitmentSearch, decided: Decided) -> tuple[Flags, Proof]:
    """The commitment must keep every rule. Its proof stands if it costs what that says."""
    beyond = np.arange(search.switching.shape[1] - search.problem.periods)
    lasts = np.array([inf if periods is None else periods for periods in decided.stops_after])
    on, stated = np.hstack([decided.on, decided.on[:, -1:] & (beyond < lasts[:, None])]), decided.proof
    search.offer(on)
    if search.best is None:
        raise DayclearError("the stored commitment breaks a unit's or a group's rules")
    found = search.proof()
    agrees = isclose(found.cost + found.penalty, stated.cost + stated.penalty, rel_tol=1e-7, abs_tol=1)
    return on, stated if agrees else replace(stated, cost=found.cost, penalty=found.penalty)


def _refuse_unserved_exports(problem: Problem, shortage: Floats) -> None:
    if len(periods := np.flatnonzero(shortage > problem.load_mw.sum(axis=0).clip(0) + TOLERANCE_MW)):
        drawing = ", ".join(schedule.id for schedule in problem.schedules if (schedule.mw[periods] < 0).any())
        raise ImpossibleDay(
            f"no schedule meets every constraint: in {name_periods(periods)} the units cannot supply "
            f"the fixed exports and pumping of {drawing}, even with no load served"
        )


def _reserve_shortfalls(fleet: Fleet, plan: Plan, mw: Floats) -> list[Slack]:
    """Up and down reserve bind only the commitment, so what is missing is measured on the final dispatch."""
    problem, holders = fleet.problem, (plan.phase != Phase.OFF) & ~plan.on_curve & fleet.committed[:, None]
    slacks = []
    for kind, series, margin in (
        (Kind.RESERVE_UP, problem.reserves.up_mw, after(fleet.high) - mw),
        (Kind.RESERVE_DOWN, problem.reserves.down_mw, mw - after(fleet.low)),
    ):
        required = requirement(problem, series)
        slacks += slacks_in(kind, [""], (required - (margin * holders).sum(axis=0)) * (required > 0))
    return slacks


def _security(grid: Grid, limits: list[Limit]) -> Security:
    checked, splitting = set(), set()
    for topology in grid.topologies if len(grid.contingencies) else ():
        meshed = set(topology.outages[0])
        checked |= meshed
        splitting |= set(grid.contingencies[~topology.out[grid.contingencies]]) - meshed
    names = [tuple(grid.network.lines[line].id for line in sorted(lines)) for lines in (checked, splitting)]
    return Security(names[0], names[1], sum(limit.outage != INTACT for limit in limits))
