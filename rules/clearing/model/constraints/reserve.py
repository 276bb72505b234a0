"""Up and down reserve (正负备用), and the row that every kind of reserve shares. Fujian 2026, 附录五(二)."""

from math import inf

import numpy as np
from numpy.typing import ArrayLike

from rules.clearing.model.constraints.start_stop_curves import Status
from rules.clearing.model.problem import Kind, Problem
from rules.clearing.model.program import Affine, Formulation, each_period, times
from rules.clearing.model.units import Fleet, Floats, after, table


def total(fleet: Fleet, amounts: Affine) -> Affine:
    """The sum over units in each period."""
    units, periods = fleet.shape
    return each_period(np.ones((1, units)), periods) @ amounts


def requirement(problem: Problem, series: ArrayLike | None) -> Floats:
    return table([series], problem.periods, 0)[0]


def reserve(model: Formulation, fleet: Fleet, name: str, held: Affine, required: Floats) -> None:
    """The reserve that units hold + slack >= the requirement, in periods that have one."""
    slack = model.variable(name, np.full(len(required), inf), cost=fleet.problem.penalties.reserve)
    holders = np.broadcast_to(fleet.committed[:, None], fleet.shape)
    model.at_most(name, np.where(required > 0, required, -1e9), total(fleet, times(holders, held)) + slack)


def operating_reserve(model: Formulation, fleet: Fleet, status: Status, above: Affine) -> None:
    """Up and down reserve: running units' next limits against this period's output (附录五(二))."""
    reserves = fleet.problem.reserves
    if (up := requirement(fleet.problem, reserves.up_mw)).any():
        reserve(model, fleet, Kind.RESERVE_UP, times(after(fleet.high) - fleet.low, status.running) - above, up)
    if (down := requirement(fleet.problem, reserves.down_mw)).any():
        held = times(fleet.low - after(fleet.low), status.running) + above
        reserve(model, fleet, Kind.RESERVE_DOWN, held, down)


def ramping_reserve(model: Formulation, fleet: Fleet) -> Affine | None:
    """pglib-uc's reserve: spare output, which counts against the same limits and ramps as output."""
    required = requirement(fleet.problem, fleet.problem.reserves.ramping_mw)
    if not required.any():
        return None
    spare = model.variable("spare", (fleet.high - fleet.low) * fleet.committed[:, None])
    reserve(model, fleet, "ramping_reserve", spare, required)
    return spare
