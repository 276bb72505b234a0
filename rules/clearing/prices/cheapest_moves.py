"""The cost of one more MW at each bus, from an optimal dispatch of one period.

Where duals are not unique, a solver returns any of them, often the saving from one MW less. So this asks directly for
the cheapest change of the dispatch that serves a little more load and breaks no limit that is already reached.
"""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy import sparse

from rules.clearing.model.units import Flags, Floats
from rules.clearing.solver.highs import Status, new_solver, run_until, set_row_bounds

EXACT = 1e-7


@dataclass(frozen=True)
class Moves:
    """The ways a dispatch can change: what a unit of each does to the reached limits, and what it costs."""

    effect: Floats  # (rows, moves)
    cost: Floats
    up: Flags  # The move can be made forwards.
    down: Flags  # It can be made backwards.


@dataclass(frozen=True)
class Margins:
    """The answer for each demand: its cost (infinite if nothing serves it, NaN if unknown) and its moves."""

    cost: Floats
    steps: Floats  # (moves, demands)
    duals: Floats | None  # The rows' duals for the first demand, where they are not unique.


def cheapest_moves(moves: Moves, demands: Floats) -> Margins:
    """Serve each column of `demands`, a change in the rows' right-hand sides, at the least cost."""
    count = demands.shape[1]
    cost, steps = np.full(count, np.nan), np.zeros((len(moves.cost), count))
    pending, both_ways, duals = np.ones(count, bool), moves.up & moves.down, None

    def settle(marginal: Flags) -> None:
        # These moves all break even at one set of duals, so any mix of them that serves a demand is the cheapest.
        waiting = np.flatnonzero(pending)
        mix = np.linalg.lstsq(moves.effect[:, marginal], demands[:, waiting], rcond=1e-10)[0]
        served = np.abs(moves.effect[:, marginal] @ mix - demands[:, waiting]).max(axis=0) < EXACT
        allowed = ((mix < EXACT) | moves.up[marginal, None]) & ((mix > -EXACT) | moves.down[marginal, None])
        done = served & allowed.all(axis=0)
        cost[waiting[done]] = moves.cost[marginal] @ mix[:, done]
        steps[np.ix_(marginal, waiting[done])] = mix[:, done]
        pending[waiting[done]] = False

    settle(both_ways)
    if not pending.any():
        return Margins(cost, steps, duals)
    if not len(moves.cost):
        return Margins(np.where(pending, inf, cost), steps, duals)
    bounds = np.where(moves.down, -inf, 0), np.where(moves.up, inf, 0)
    highs = new_solver(moves.cost, bounds, sparse.csr_array(moves.effect), (demands[:, 0], demands[:, 0]))
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("dual_feasibility_tolerance", 1e-5)
    pending[0] = True
    while pending.any():
        index = pending.argmax()
        pending[index] = False
        set_row_bounds(highs, np.arange(len(demands)), demands[:, index], demands[:, index])
        if (status := run_until(highs)) == Status.kInfeasible:
            cost[index] = inf
        elif status == Status.kOptimal:
            solution = highs.getSolution()
            cost[index], steps[:, index] = highs.getObjectiveValue(), solution.col_value
            duals = np.array(solution.row_dual) if index == 0 else duals
            if pending.any():
                settle(both_ways | (np.abs(steps[:, index]) > EXACT))
    return Margins(cost, steps, duals)
