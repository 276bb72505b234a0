"""Self-schedules (自调度曲线) and their curtailment. Fujian 2026, 第二十六条 and 第二十七条."""

import numpy as np

from rules.clearing.model.problem import Kind, Penalties, Priority, Problem
from rules.clearing.model.program import Affine, Formulation, each_period, pick
from rules.clearing.model.units import Floats, table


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


def schedules(model: Formulation, problem: Problem) -> Affine:
    """Self-schedules less their curtailment, which is dearer than any offer (第二十六条, 第二十七条)."""
    planned, index, sign = curtailable(problem)
    room = np.maximum(sign[:, None] * planned[index], 0)
    cut = model.variable(Kind.CURTAILMENT, room, cost=curtailment_prices(problem, problem.penalties)[:, None])
    return planned.ravel() - each_period(pick(index, len(planned)).T * sign, problem.periods) @ cut
