"""A bus's price is the cost of one more MW there. Fujian 2026, 第十一条 and 附录七."""

import numpy as np

from rules.clearing.model.constraints.self_schedules import curtailable
from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.problem import Kind
from rules.clearing.model.units import Floats, Ints
from rules.clearing.prices.cheapest_moves import Moves, cheapest_moves
from rules.clearing.solver.live import Live

REACHED_MW = 1e-6


class NextMw:
    """The solved pricing run, taken apart by period."""

    def __init__(self, model: DispatchModel, live: Live, x: Floats) -> None:
        self.live, program, periods = live, live.program, model.problem.periods
        self.duals = live.duals()
        matrix, self.cost, (lower, upper), (row_lower, row_upper) = live.snapshot()
        self.up, self.down = x < upper - REACHED_MW, x > lower + REACHED_MW
        activity = matrix @ x
        self.at_upper, self.at_lower = activity > row_upper - REACHED_MW, activity < row_lower + REACHED_MW
        self.matrix = matrix.tocsr()
        self.balance = live.row_of[program.rows["balance"]]
        self.limit_at = {row: limit for limit, (row, _) in live.limits.items()}

        self.row_period, self.names = np.zeros(len(activity), int), np.empty(len(x), object)
        for rows in program.rows.values():
            loaded = live.row_of[rows] >= 0
            self.row_period[live.row_of[rows[loaded]]] = np.flatnonzero(loaded) % periods
        for name, columns in program.columns.items():
            self.names[columns] = "" if name.endswith("_held") else Kind.GROUP.value if "group" in name else str(name)
        problem = model.problem
        self.names[program.columns["segment"]] = np.array([unit.id for unit in problem.units])[model.fleet.owner, None]
        cut = curtailable(problem)[1]
        self.names[program.columns[Kind.CURTAILMENT]] = np.array([s.id for s in problem.schedules])[cut, None]
        self.is_slack = self.names != ""
        self.is_slack[program.named("segment", Kind.CURTAILMENT)] = False
        for limit, (row, slack) in live.limits.items():
            self.row_period[row] = limit.period
            self.names[slack : slack + 2] = live.grid.describe(limit)[0].value

    def one_more_mw(self, period: int) -> tuple[Floats, np.ndarray]:
        """The price at each bus, and what sets it."""
        rows = np.flatnonzero((self.row_period == period) & (self.at_upper | self.at_lower))
        demands = np.zeros((len(rows), len(self.live.shares)))
        demands[rows == self.balance[period]] = 1
        for position, row in enumerate(rows.tolist()):
            if row in self.limit_at:
                demands[position] = self.live.grid.row(self.limit_at[row])[0]
        columns, moves = self._moves(rows)
        margins = cheapest_moves(moves, np.column_stack([demands @ self.live.shares[:, period], demands]))
        # With firm constraints one more MW may be impossible; then the solver's dual is all there is.
        prices = np.where(np.isnan(margins.cost[1:]), self.duals[rows] @ demands, margins.cost[1:])
        if margins.duals is not None:
            self.duals[rows] = margins.duals
        steps = margins.steps[: len(columns), 1:]
        given = moves.effect[rows == self.balance[period], : len(columns)].T * steps
        rank = np.where(self.is_slack[columns, None] & (np.abs(steps) > 1e-6), 1e6 + np.abs(steps), given.round(6))
        return prices, self.names[columns[rank.argmax(axis=0)]] if len(columns) else np.full(len(prices), "")

    def _moves(self, rows: Ints) -> tuple[Ints, Moves]:
        """The columns that can move, then a move away from each reached inequality."""
        block = self.matrix[rows]
        columns = np.unique(block.indices)
        columns = columns[(self.up | self.down)[columns]]
        loose = np.flatnonzero(self.at_upper[rows] != self.at_lower[rows])
        return columns, Moves(
            np.hstack([block[:, columns].toarray(), np.eye(len(rows))[:, loose]]),
            np.r_[self.cost[columns], np.zeros(len(loose))],
            np.r_[self.up[columns], self.at_upper[rows[loose]]],
            np.r_[self.down[columns], self.at_lower[rows[loose]]],
        )
