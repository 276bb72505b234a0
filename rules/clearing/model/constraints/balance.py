"""Supply meets load (系统负荷平衡约束). Fujian 2026, 附录五(一) and 附录六(一)."""

from math import inf

import numpy as np

from rules.clearing.model.problem import Kind, Priority, Problem
from rules.clearing.model.program import Affine, Formulation, each_period, pick
from rules.clearing.model.units import look_up, positions


def balance(model: Formulation, problem: Problem, output: Affine, scheduled: Affine) -> Affine:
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
