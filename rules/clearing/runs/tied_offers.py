"""Marginal units at one price share by the room in their segments: Fujian 2026, 第三十五条.

Among the cheapest dispatches, the one with the least sum of output² / room fills tied segments to the same fraction,
as nearly as ramps and the network allow. Curtailment is shared in the same way.
"""

import clarabel
import numpy as np
from scipy import sparse

from rules.clearing.model.problem import Kind
from rules.clearing.model.units import Floats, Ints
from rules.clearing.solver.highs import columns_of, floats, row_bounds_of
from rules.clearing.solver.live import Live
from rules.errors import DayclearError

NO_COST = 1e-6
"""A reduced cost or dual this small is zero."""


def share_ties(live: Live, x: Floats, room: Floats, slots: list[int] | slice = slice(None)) -> Floats:
    """The pro-rata point among the optima; `x` itself if nothing is tied in these slots of the program.

    `room` is each column's upper bound.
    """
    solution = live.highs.getSolution()
    indifferent = np.abs(floats(solution.col_dual)) < NO_COST
    shared = np.concatenate([live.program.columns[name] for name in ("segment", Kind.CURTAILMENT)])
    tied = indifferent[shared] & (room[shared] > NO_COST)
    prices = np.sort(np.where(tied, live.program.cost[shared], np.nan)[:, slots], axis=0)
    if not (np.diff(prices, axis=0) < NO_COST).any():
        return x

    free = np.flatnonzero(indifferent)
    columns, _, lower, upper = columns_of(live.highs, free)
    movable = upper > lower
    free, lower, upper, matrix = free[movable], lower[movable], upper[movable], columns[:, movable].tocsr()
    rows = np.flatnonzero(np.diff(matrix.indptr))
    row_lower, row_upper = row_bounds_of(live.highs, rows)
    weight = np.zeros(len(x))
    weight[shared[tied]] = 1 / room[shared[tied]]
    activity, priced = floats(solution.row_value)[rows], np.abs(floats(solution.row_dual))[rows] > NO_COST
    held = priced | (row_lower == row_upper)
    step = _least_squares(
        weight[free],
        x[free],
        sparse.vstack([matrix[rows], sparse.eye_array(len(free), format="csr")], format="csr"),
        np.r_[np.where(held, 0, row_lower - activity), lower - x[free]].clip(max=0),
        np.r_[np.where(held, 0, row_upper - activity), upper - x[free]].clip(min=0),
    )
    if np.abs(step * (weight[free] > 0)).max() < 1e-6:
        return x
    moved = x.copy()
    moved[free] = np.clip(x[free] + step, lower, upper)
    return moved


def _least_squares(weight: Floats, x: Floats, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> Floats:
    """The step with `lower <= matrix @ step <= upper` that minimises the weighted sum of (x + step)²."""
    used = np.diff(matrix.indptr) > 0
    equal: Ints = np.flatnonzero(used & (lower == upper))
    below, above = (np.flatnonzero(used & (lower < upper) & (np.abs(side) < 1e5)) for side in (upper, lower))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    rows = sparse.vstack([matrix[equal], matrix[below], -matrix[above]], format="csc")
    right = np.r_[np.zeros(len(equal)), upper[below], -lower[above]]
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below) + len(above))]
    solver = clarabel.DefaultSolver(sparse.diags_array(weight, format="csc"), weight * x, rows, right, cones, settings)
    result = solver.solve()
    step = np.array(result.x)
    change = matrix @ step
    if not np.maximum(change - upper, lower - change).max() < 1e-5:
        raise DayclearError(f"the solver could not share output among tied offers: {result.status}")
    return step
