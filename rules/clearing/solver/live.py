"""A program inside HiGHS, which gets lazy rows and network limits only when a solution breaks them."""

from collections import Counter
from collections.abc import Callable, Iterable
from math import inf

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rules.clearing.model.network import INTACT, Grid, Limit
from rules.clearing.model.problem import Kind
from rules.clearing.model.program import Program
from rules.clearing.model.units import Floats, Ints
from rules.clearing.solver.highs import INFEASIBLE, OutOfTime, Status, TooDear, add_rows, floats, new_solver, run_until
from rules.errors import DayclearError

BROKEN_MW = 1e-6
LIMITS_A_ROUND = 5
"""For each period. Relieving the worst lines usually relieves the others, and every network row is dense."""


def load_shares(load_mw: Floats) -> Floats:
    """(buses, periods): each bus's part of the load, or equal parts when there is none."""
    weights = np.where(load_mw.sum(axis=0) > 0, load_mw, 1)
    return weights / weights.sum(axis=0)


def net_injection(program: Program, x: Floats, supplied: Floats, load_mw: Floats) -> Floats:
    """(buses, periods): supply less the load that is served."""
    unserved = x[program.columns[Kind.SHORTAGE]] - x[program.columns[Kind.SURPLUS]]
    supply = (program.supply @ x[: len(program.cost)]).reshape(supplied.shape) + supplied
    return supply - load_mw + load_shares(load_mw) * unserved


class Live:
    """The solver's model: the program's columns, then slack columns for network limits and soft rows."""

    def __init__(self, program: Program, grid: Grid, load_mw: Floats, penalty: float) -> None:
        self.program, self.grid, self.penalty = program, grid, penalty
        self.load_mw, self.shares = load_mw, load_shares(load_mw)
        self.size = len(program.cost)
        self.periods = np.arange(program.supplied.shape[1])  # What each of the program's stands for; -1 for none.
        self.supplied = program.supplied.copy()
        self.limits: dict[Limit, tuple[int, int]] = {}  # The row and the first slack column.
        self.deadline = inf
        self.row_of = np.full(len(program.lazy), -1)
        self.slack_of = np.full(len(program.lazy), -1)  # The column by which a soft row is passed.
        nothing = np.zeros(0)
        self.highs = new_solver(
            program.cost, (program.lower, program.upper), program.matrix[:0], (nothing, nothing), program.offset
        )
        self.add_lazy(np.flatnonzero(~program.lazy))

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = (np.broadcast_to(np.asarray(side, float), columns.shape).ravel() for side in (lower, upper))
        self.highs.changeColsBounds(columns.size, columns.ravel().astype(np.int32), low, high)

    def add_lazy(self, rows: Ints) -> None:
        rows = rows[self.row_of[rows] < 0]
        self.row_of[rows] = self.highs.getNumRow() + np.arange(len(rows))
        program, soft = self.program, np.flatnonzero(self.program.penalty[rows])
        add_rows(self.highs, program.matrix[rows], program.row_lower[rows], program.row_upper[rows])
        if count := len(soft):
            self.slack_of[rows[soft]] = self.highs.getNumCol() + np.arange(count)
            cost, ones, places = program.penalty[rows[soft]], np.ones(count), self.row_of[rows[soft]].astype(np.int32)
            self.highs.addCols(count, cost, 0 * ones, inf * ones, count, np.arange(count), places, -ones)

    def overload_mw(self, x: Floats) -> float:
        """The sum of the network's slacks."""
        return sum(x[slack] + x[slack + 1] for slack in sorted({slack for _, slack in self.limits.values()}))

    def broken_limits(self, x: Floats, margin: float = BROKEN_MW) -> list[Limit]:
        """The network limits that a point passes by more than the margin, worst first."""
        active = self.periods >= 0
        injection = net_injection(self.program, x, self.supplied, self.load_mw[:, self.periods])
        flows = self.grid.flows(injection[:, active], self.periods[active])
        return self.grid.broken(flows, self.periods[active], margin)

    def limit_terms(self, limit: Limit) -> tuple[Floats, float, float, float]:
        """A limit's shift factors, its coefficient on a shortage, and the bounds of its row."""
        factors, constant = self.grid.row(limit)
        constant += float(factors @ (self.supplied[:, self.slot(limit.period)] - self.load_mw[:, limit.period]))
        lower, upper = self.grid.bounds(limit)
        return factors, float(factors @ self.shares[:, limit.period]), lower - constant, upper - constant

    def slot(self, period: int) -> int:
        return period % len(self.periods)

    def add_limits(self, limits: Iterable[Limit]) -> None:
        """lower <= shift factors @ injection - slack + slack <= upper (Fujian 2026, 附录五(六), (七))."""
        new = [limit for limit in dict.fromkeys(limits) if limit not in self.limits]
        if not new:
            return
        factors, relief, lower, upper = (np.array(part) for part in zip(*map(self.limit_terms, new), strict=True))
        count, (buses, periods) = len(new), self.supplied.shape
        slots = np.array([self.slot(limit.period) for limit in new])
        places = (np.arange(buses) * periods + slots[:, None]).ravel()
        spread = sparse.csr_array((factors.ravel(), places, np.arange(count + 1) * buses), (count, buses * periods))
        first_row, slacks, named = self.highs.getNumRow(), self._slack_columns(new), self.program.columns
        columns = np.column_stack([named[Kind.SHORTAGE][slots], named[Kind.SURPLUS][slots], slacks, slacks + 1])
        values = np.column_stack([relief, -relief, -np.ones(count), np.ones(count)])
        shape = (count, self.highs.getNumCol())
        matrix = spread @ self.program.supply
        matrix.resize(shape)
        matrix += sparse.csr_array((values.ravel(), columns.ravel(), np.arange(count + 1) * 4), shape)
        add_rows(self.highs, matrix, lower, upper)
        self.limits |= {limit: (first_row + i, int(slacks[i])) for i, limit in enumerate(new)}

    def _slack_columns(self, limits: list[Limit]) -> Ints:
        """The first of each limit's two slacks. A line's outages share theirs, so only its worst overload is paid."""
        first, count = self.highs.getNumCol(), 0
        known = {(*limit[:2], limit.outage == INTACT): slack for limit, (_, slack) in self.limits.items()}
        keys = [(*limit[:2], limit.outage == INTACT) for limit in limits]
        for key in keys:
            if key not in known:
                known[key], count = first + count, count + 2
        cost, room = (0, 0) if self.penalty == inf else (self.penalty, inf)
        none = np.zeros(count)
        self.highs.addCols(count, none + cost, none, none + room, 0, none.astype(np.int32), [], [])
        return np.array([known[key] for key in keys])

    def add_broken_rows(self, x: Floats) -> bool:
        rows = np.flatnonzero(self.row_of < 0)
        if len(rows):
            rows = rows[(self.program.matrix @ x[: self.size] - self.program.row_upper)[rows] > BROKEN_MW]
            self.add_lazy(rows)
        return len(rows) > 0

    def tighten(self, x: Floats) -> bool:
        """Add lazy rows and network limits that the point breaks, and say whether there were any."""
        added = self.add_broken_rows(x)
        taken: Counter[int] = Counter()
        worst: dict[tuple[int, int], Limit] = {}
        for limit in self.broken_limits(x):
            if limit not in self.limits and limit[:2] not in worst and taken[limit.period] < self.limits_a_round:
                worst[limit[:2]] = limit
                taken[limit.period] += 1
        self.add_limits(worst.values())
        return added or bool(worst)

    @property
    def limits_a_round(self) -> int:
        return max(LIMITS_A_ROUND, 200 // len(self.periods))

    def run(self) -> Floats | None:
        """Solve the linear program as it stands; None if it is infeasible."""
        status = run_until(self.highs, self.deadline)
        if status not in (Status.kOptimal, Status.kTimeLimit, Status.kObjectiveBound, *INFEASIBLE):
            # Large penalties can leave a warm start in numerical trouble that a cold one does not have.
            self.highs.clearSolver()
            status = run_until(self.highs, self.deadline)
        if status == Status.kTimeLimit:
            raise OutOfTime
        if status == Status.kObjectiveBound:
            raise TooDear
        if status in INFEASIBLE:
            return None
        if status != Status.kOptimal:
            raise DayclearError(f"the solver gave up: {self.highs.modelStatusToString(status)}")
        return floats(self.highs.getSolution().col_value)

    def solve(self, refine: Callable[[Floats], Floats] | None = None) -> Floats | None:
        """The optimum of the whole linear program; `refine` chooses among equally good points."""
        while (x := self.run()) is not None:
            if self.tighten(x):
                continue
            chosen = refine(x) if refine else x
            if chosen is x or not self.tighten(chosen):
                return chosen
        return None

    def duals(self) -> Floats:
        return floats(self.highs.getSolution().row_dual)

    @property
    def objective(self) -> float:
        return self.highs.getObjectiveValue()
