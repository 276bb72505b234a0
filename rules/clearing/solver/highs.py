"""Creating and changing a model in HiGHS."""

from math import inf
from time import monotonic

import highspy
import numpy as np
from scipy import sparse

from rules.clearing.model.units import Flags, Floats, Ints
from rules.errors import DayclearError

Status = highspy.HighsModelStatus


_DEVEX, _ANY_THREADS = 1, 0
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kUnbounded)


class OutOfTime(Exception):
    """The deadline came before the solver had its answer."""


class TooDear(Exception):
    """The optimum is proven to lie above the solver's `objective_bound`."""


def new_solver(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    matrix: sparse.csr_array,
    row_bounds: tuple[Floats, Floats],
    offset: float = 0,
) -> highspy.Highs:
    """A silent, single-threaded and therefore repeatable HiGHS holding a linear program."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("parallel", "off")
    # Exact edge weights are worked out anew after every added row, which takes longer than the few pivots that follow.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
    highs.addCols(len(cost), cost, *bounds, 0, np.zeros(len(cost), np.int32), np.zeros(0, np.int32), np.zeros(0))
    highs.changeObjectiveOffset(offset)
    add_rows(highs, matrix, *row_bounds)
    return highs


def run_until(highs: highspy.Highs, deadline: float = inf) -> Status:
    """Solve, giving up at a time on the monotonic clock."""
    if (left := deadline - monotonic()) <= 0:
        raise OutOfTime
    highs.setOptionValue("time_limit", highs.getRunTime() + left)
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Status.kNotset:
        # HiGHS fixes its thread count once for a process, and the program around us may have chosen another.
        highs.setOptionValue("threads", _ANY_THREADS)
        highs.run()
    return highs.getModelStatus()


def add_rows(highs: highspy.Highs, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
    pointers, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    if (
        highs.addRows(len(lower), lower, upper, matrix.nnz, pointers, columns, matrix.data)
        == highspy.HighsStatus.kError
    ):
        raise DayclearError("the solver refused the model: a limit or cost is not a number, or is far too large")


def set_row_bounds(highs: highspy.Highs, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
    zeros = np.zeros(len(rows))
    highs.changeRowsBounds(len(rows), rows.astype(np.int32), zeros + lower, zeros + upper)  # type: ignore[attr-defined]


def make_integer(highs: highspy.Highs, integer: Flags) -> None:
    columns = np.flatnonzero(integer).astype(np.int32)
    highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))


def columns_of(highs: highspy.Highs, columns: Ints) -> tuple[sparse.csc_array, Floats, Floats, Floats]:
    """The entries, costs, and lower and upper bounds of some columns, as the solver has them."""
    wanted, back = np.unique(columns.astype(np.int32), return_inverse=True)
    _, _, cost, lower, upper, size = highs.getCols(len(wanted), wanted)
    _, starts, rows, values = highs.getColsEntries(len(wanted), wanted)
    pointers = np.r_[starts[: len(wanted)], size]
    matrix = sparse.csc_array((values[:size], rows[:size], pointers), (highs.getNumRow(), len(wanted)))
    return matrix if np.array_equal(wanted, columns) else matrix[:, back], cost[back], lower[back], upper[back]


def row_bounds_of(highs: highspy.Highs, rows: Ints) -> tuple[Floats, Floats]:
    """The lower and upper bounds of some rows, given in rising order."""
    _, _, lower, upper, _ = highs.getRows(len(rows), rows.astype(np.int32))
    return lower[: len(rows)], upper[: len(rows)]


def floats(values: list[float]) -> Floats:
    """One of a solution's lists. Saying its type and length makes this several times as fast."""
    return np.fromiter(values, float, len(values))
