"""Limits on a group's output, and on how many of its units are on (机组群约束). Fujian 2026, 第二十三条."""

from math import inf

import numpy as np

from rules.clearing.model.constraints.on_and_off import within_the_day
from rules.clearing.model.problem import Problem
from rules.clearing.model.program import Affine, Formulation, each_period
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Floats, look_up, positions, table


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


def group_output(model: Formulation, problem: Problem, output: Affine, scheduled: Affine) -> None:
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


def group_counts(model: Formulation, switching: Switching, on: Affine) -> None:
    """min_on <= a group's units that are on <= max_on (第二十三条(二), (三))."""
    problem = switching.fleet.problem
    if not problem.groups:
        return
    members, _ = group_members(problem)
    count = each_period(members * switching.fleet.committed, problem.periods) @ within_the_day(switching) @ on
    least = table((group.min_on for group in problem.groups), problem.periods, -inf)
    most = table((group.max_on for group in problem.groups), problem.periods, inf)
    model.at_most("min_on", least.clip(0).ravel(), count, where=least > 0)
    model.at_most("max_on", count, most.clip(max=1e9).ravel(), where=most < inf)
