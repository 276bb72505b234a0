"""The constraints that commitment, dispatch, the pricing run and real time share.

Fujian 2026, 附录五 and 附录六. A unit's output is a floor, which its state decides, plus offer segments above it.
Costs are money an hour, so that duals are prices. Network rows are added to the live solver; see `live`.
"""

from math import inf

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rules.clearing.engine.fleet import Flags, Fleet, Floats, look_up, positions, table
from rules.clearing.engine.problem import Kind, Penalties, Priority, Problem
from rules.clearing.engine.program import Affine, Builder, each_period, pick, times


def total(fleet: Fleet, amounts: Affine) -> Affine:
    """The sum over units in each period."""
    units, periods = fleet.shape
    return each_period(np.ones((1, units)), periods) @ amounts


def offer_segments(model: Builder, fleet: Fleet, widths: Floats) -> tuple[Affine, Affine]:
    """The segments, each between 0 and its width at its price, and their sum for each unit."""
    units, periods = fleet.shape
    segments = model.variable("segment", widths, cost=fleet.price[:, None])
    return segments, each_period(pick(fleet.owner, units).T, periods) @ segments


def ramps(model: Builder, above: Affine, opening: Floats, rise: Affine, fall: Affine, up: Flags, down: Flags) -> None:
    """-fall[t] <= above[t] - above[t-1] <= rise[t], where `up` and `down` say that it can bind (附录五(五))."""
    units, periods = up.shape
    step = sparse.kron(sparse.eye_array(units), sparse.eye_array(periods) - sparse.eye_array(periods, k=-1), "csr")
    change = step @ above - np.outer(opening, np.arange(periods) == 0).ravel()
    model.at_most("ramp_up", change, rise, where=up, lazy=True)
    model.at_most("ramp_down", -change, fall, where=down, lazy=True)


def curtailable(problem: Problem) -> tuple[Floats, np.ndarray, Floats]:
    """The schedules' power, and those that can be cut: which each is, and whether it supplies (1) or draws (-1)."""
    planned = table((schedule.mw for schedule in problem.schedules), problem.periods, np.nan)
    sides = [
        (index, sign)
        for index, schedule in enumerate(problem.schedules)
        for sign in (1, -1)
        if schedule.priority != Priority.FIXED and (sign * planned[index] > 0).any()
    ]
    return planned, np.array([index for index, _ in sides], int), np.array([sign for _, sign in sides], float)


def curtailment_prices(problem: Problem, penalties: Penalties) -> Floats:
    """The penalty on each side that can be cut."""
    _, index, _ = curtailable(problem)
    storage = [problem.schedules[i].priority == Priority.STORAGE for i in index]
    return np.where(storage, penalties.storage, penalties.renewable).astype(float)


def schedules(model: Builder, problem: Problem) -> Affine:
    """Self-schedules less their curtailment, which is dearer than any offer (第二十六条, 第二十七条)."""
    planned, index, sign = curtailable(problem)
    room = np.maximum(sign[:, None] * planned[index], 0)
    cut = model.variable(Kind.CURTAILMENT, room, cost=curtailment_prices(problem, problem.penalties)[:, None])
    return planned.ravel() - each_period(pick(index, len(planned)).T * sign, problem.periods) @ cut


def balance(model: Builder, problem: Problem, output: Affine, scheduled: Affine) -> Affine:
    """Units + schedules + shortage - surplus = load (附录五(一)). Returns the supply at each bus."""
    periods, penalties = problem.periods, problem.penalties
    buses = positions(problem.network.buses, "bus")
    supply = np.zeros(len(buses) * periods)
    for things, power in ((problem.units, output), (problem.schedules, scheduled)):
        if things:
            at = np.array([look_up(buses, thing.bus, thing.id, "bus") for thing in things])
            supply = supply + each_period(pick(at, len(buses)).T, periods) @ power
    load = problem.load_mw.sum(axis=0)
    firm = sum((schedule.mw for schedule in problem.schedules if schedule.priority == Priority.FIXED), 0 * load)
    shortage = model.variable(Kind.SHORTAGE, np.maximum(load, 0) + np.maximum(-firm, 0), cost=penalties.balance)
    surplus = model.variable(Kind.SURPLUS, np.full(periods, inf), cost=penalties.balance + penalties.network)
    model.equal("balance", each_period(np.ones((1, len(buses))), periods) @ supply + shortage - surplus, load)
    return supply


def group_members(problem: Problem) -> tuple[Floats, Floats]:
    """(groups, units) and (groups, schedules): 1 for a member."""
    known = positions((thing.id for things in (problem.units, problem.schedules) for thing in things), "unit")
    members = np.zeros((len(problem.groups), len(known)))
    for row, group in enumerate(problem.groups):
        members[row, [look_up(known, name, f"group {group.id}", "unit") for name in group.members]] = 1
    return members[:, : len(problem.units)], members[:, len(problem.units) :]


def group_limits(problem: Problem) -> tuple[Floats, Floats]:
    """(groups, periods): the least and the most output."""
    return (
        table((group.min_mw for group in problem.groups), problem.periods, -inf),
        table((group.max_mw for group in problem.groups), problem.periods, inf),
    )


def group_output(model: Builder, problem: Problem, output: Affine, scheduled: Affine) -> None:
    """min - slack <= the members' output <= max + slack (附录五(四))."""
    if not problem.groups:
        return
    parts = zip(group_members(problem), (output, scheduled), strict=True)
    power = sum(each_period(members, problem.periods) @ amounts for members, amounts in parts if members.size)
    least, most = group_limits(problem)
    for name, sign, limit in (("group_min", -1, least), ("group_max", 1, most)):
        slack = model.variable(name, np.full(limit.shape, inf), cost=problem.penalties.network)
        # A row without a limit stays, far from binding, so that every period has the same rows.
        model.at_most(name, sign * power - slack, np.minimum(sign * limit, 1e9).ravel())


def requirement(problem: Problem, series: ArrayLike | None) -> Floats:
    return table([series], problem.periods, 0)[0]


def reserve(model: Builder, fleet: Fleet, name: str, held: Affine, required: Floats) -> None:
    """The reserve that units hold + slack >= the requirement, in periods that have one."""
    slack = model.variable(name, np.full(len(required), inf), cost=fleet.problem.penalties.reserve)
    holders = np.broadcast_to(fleet.committed[:, None], fleet.shape)
    model.at_most(name, np.where(required > 0, required, -1e9), total(fleet, times(holders, held)) + slack)
