"""One live model for a whole day of rolling dispatches.

The model is a ring of slots: one for each interval of the window, and one that holds the interval just dispatched.
Moving on loads one slot with a new interval's bounds and leaves the others alone, so each solve starts almost optimal.
"""

from math import inf

import numpy as np
from scipy import sparse

from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.network import Limit
from rules.clearing.model.problem import Kind
from rules.clearing.model.program import Program
from rules.clearing.model.units import Floats, Ints
from rules.clearing.runs.tied_offers import share_ties
from rules.clearing.solver.highs import set_row_bounds
from rules.clearing.solver.live import Live
from rules.errors import DayclearError


def _by_period(groups: dict[str, Ints], periods: int) -> Ints:
    """(things, periods): the rows or columns of a dispatch program."""
    return np.concatenate([index.reshape(-1, periods) for index in groups.values()])


def _ring(program: Program, periods: int, slots: int) -> Program:
    """The program's period repeated around a ring, with every column at zero and every row free."""
    columns, rows = _by_period(program.columns, periods), _by_period(program.rows, periods)
    last = program.matrix[rows[:, -1]]
    same, previous = sparse.eye_array(slots), sparse.csr_array(np.roll(np.eye(slots), -1, axis=1))
    matrix = sparse.kron(last[:, columns[:, -1]], same, "csr")
    if periods > 1:
        matrix += sparse.kron(last[:, columns[:, -2]], previous, "csr")
    ring_columns, first = {}, 0
    for name, index in program.columns.items():
        ring_columns[name] = first + np.arange(index.size // periods * slots).reshape(*index.shape[:-1], slots)
        first += ring_columns[name].size
    return Program(
        cost=np.repeat(program.cost[columns[:, 0]], slots),
        offset=0,
        lower=np.zeros(first),
        upper=np.zeros(first),
        integer=np.zeros(first, bool),
        matrix=matrix,
        row_lower=np.full(matrix.shape[0], -inf),
        row_upper=np.full(matrix.shape[0], inf),
        lazy=np.zeros(matrix.shape[0], bool),
        penalty=np.zeros(matrix.shape[0]),
        columns=ring_columns,
        rows={},
        supply=sparse.kron(program.supply[::periods][:, columns[:, 0]], same, "csr"),
        supplied=np.zeros((len(program.supplied), slots)),
    )


class Window:
    """The rolling dispatch of one model."""

    def __init__(self, model: DispatchModel, length: int) -> None:
        problem, self.day = model.problem, model.program
        self.length, self.intervals, self.whole_day_size = length, problem.periods, len(self.day.cost)
        self.columns, self.rows = (
            _by_period(self.day.columns, self.intervals),
            _by_period(self.day.rows, self.intervals),
        )
        ring = _ring(self.day, self.intervals, length + 1)
        self.ring_columns = np.arange(len(ring.cost)).reshape(-1, length + 1)
        self.ring_rows = np.arange(len(ring.lazy)).reshape(-1, length + 1)
        self.room = np.zeros(len(ring.cost))
        self.idle: list[dict[Limit, tuple[int, int]]] = [{} for _ in range(length + 1)]
        self.live = Live(ring, model.grid, problem.load_mw, problem.penalties.network)
        self.live.periods[:] = -1
        for interval in range(min(length, self.intervals)):
            self._load(interval)

    def step(self, interval: int, binding: Floats, ahead: Floats) -> None:
        """Dispatch from this interval on; write its columns to `binding`, and the next interval's to `ahead`."""
        live, slot = self.live, self.live.slot(interval)
        kept = [slot, live.slot(interval + 1)]
        x = live.solve(lambda point: share_ties(live, point, self.room, kept))
        if x is None:
            raise DayclearError(f"real-time interval {interval + 1} has no dispatch; its penalties must be finite")
        binding[self.columns[:, interval]] = x[self.ring_columns[:, slot]]
        self._hold(interval, x[self.ring_columns[:, slot]])
        if interval + self.length < self.intervals:
            self._load(interval + self.length)
        if interval + 1 < self.intervals:
            expected = x[self.ring_columns[:, live.slot(interval + 1)]]
            ahead[self.columns[:, interval + 1]] = expected
            self._forgive_rounding(interval + 1, x)

    def _hold(self, interval: int, values: Floats) -> None:
        """Fix a dispatched interval, so that it only anchors the ramps of the next."""
        live, slot = self.live, self.live.slot(interval)
        live.set_bounds(self.ring_columns[:, slot], values, values)
        self.room[self.ring_columns[:, slot]] = 0
        self.idle[slot] = {limit: live.limits.pop(limit) for limit in list(live.limits) if limit.period == interval}
        set_row_bounds(
            self.live.highs,
            np.array([*self.ring_rows[:, slot], *(row for row, _ in self.idle[slot].values())]),
            -inf,
            inf,
        )
        live.periods[slot] = -1

    def _load(self, interval: int) -> None:
        live, day, slot = self.live, self.day, self.live.slot(interval)
        columns, rows = self.columns[:, interval], self.rows[:, interval]
        live.set_bounds(self.ring_columns[:, slot], day.lower[columns], day.upper[columns])
        self.room[self.ring_columns[:, slot]] = day.upper[columns]
        set_row_bounds(self.live.highs, self.ring_rows[:, slot], day.row_lower[rows], day.row_upper[rows])
        live.periods[slot], live.supplied[:, slot] = interval, day.supplied[:, interval]
        for old, (row, slack) in self.idle[slot].items():
            # A limit that bound in this slot keeps its row, unless the lines in service have changed.
            if live.grid.topology_of[old.period] == live.grid.topology_of[interval]:
                limit = old._replace(period=interval)
                _, relief, lower, upper = live.limit_terms(limit)
                live.highs.changeRowBounds(row, lower, upper)
                live.highs.changeCoeff(row, live.program.columns[Kind.SHORTAGE][slot], relief)
                live.highs.changeCoeff(row, live.program.columns[Kind.SURPLUS][slot], -relief)
                live.limits[limit] = row, slack

    def _forgive_rounding(self, interval: int, x: Floats) -> None:
        """Widen the next ramps by what the solution passes them by, lest a rounding error make them impossible."""
        ramps = np.flatnonzero(self.day.lazy[self.rows[:, interval]])
        rows, upper = self.ring_rows[ramps, self.live.slot(interval)], self.day.row_upper[self.rows[ramps, interval]]
        activity = self.live.program.matrix[rows] @ x[: self.live.size]
        if (activity > upper + 1e-9).any():
            set_row_bounds(self.live.highs, rows, -inf, np.maximum(upper, activity))
