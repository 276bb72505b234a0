"""A bus's price is the cost of one more MW there. Fujian 2026, 第十一条 and 附录七."""

from dataclasses import dataclass

import numpy as np

from rules.clearing.model.constraints.self_schedules import curtailable
from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.problem import Kind
from rules.clearing.model.units import Flags, Floats, Ints
from rules.clearing.prices.cheapest_moves import Moves, cheapest_moves
from rules.clearing.solver.highs import columns_of, row_bounds_of
from rules.clearing.solver.live import Live

REACHED_MW = 1e-6
MORE, LESS = 1, -1


@dataclass(frozen=True)
class Quote:
    """One period's answer, by bus."""

    price: Floats
    setter: np.ndarray
    unserved: Flags  # Nothing serves that MW, or only a slack that the dispatch does not use.


class NextMw:
    """A solved pricing run, taken apart by period. `duals` are its shadow prices, for the periods quoted so far."""

    def __init__(self, model: DispatchModel, live: Live, x: Floats, unused_slacks: Ints) -> None:
        self.live, program, periods = live, live.program, model.problem.periods
        self.duals, self.cap = live.duals(), model.problem.price_cap
        matrix, self.cost, lower, upper = columns_of(live.highs, np.arange(len(x)))
        row_lower, row_upper = row_bounds_of(live.highs, np.arange(len(self.duals)))
        self.up, self.down = x < upper - REACHED_MW, x > lower + REACHED_MW
        self.unused = np.zeros(len(x), bool)
        self.unused[unused_slacks] = True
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

    def quote(self, period: int, direction: int) -> Quote:
        """What one MW MORE costs at each bus, or one MW LESS saves. The latter takes no unused slack."""
        rows = np.flatnonzero((self.row_period == period) & (self.at_upper | self.at_lower))
        demands = np.zeros((len(rows), len(self.live.shares)))
        demands[rows == self.balance[period]] = 1
        for position, row in enumerate(rows.tolist()):
            if row in self.limit_at:
                demands[position] = self.live.grid.row(self.limit_at[row])[0]
        columns, moves = self._moves(rows, direction)
        like_the_load = demands @ self.live.shares[:, period]
        margins = cheapest_moves(moves, direction * np.column_stack([like_the_load, demands]))
        # Where rounding errors keep the question from being answered, the solver's dual is all there is.
        prices = np.where(np.isnan(margins.cost[1:]), self.duals[rows] @ demands, direction * margins.cost[1:])
        if margins.duals is not None:
            self.duals[rows] = margins.duals
        elif np.isinf(margins.cost[0]):
            self.duals[rows] = 0
        steps = margins.steps[: len(columns), 1:]
        moved = np.abs(steps) > 1e-6
        given = direction * moves.effect[rows == self.balance[period], : len(columns)].T * steps
        rank = np.where(self.is_slack[columns, None] & moved, 1e6 + np.abs(steps), given.round(6))
        if direction == LESS and (beyond := (prices >= self.cap) & moved.any(axis=0)).any():
            # Congestion can multiply a saving, but with nothing short only an offer at the cap may give the cap.
            offers = np.where(moved, self.cost[columns, None], -np.inf)
            prices, rank = np.where(beyond, offers.max(axis=0), prices), np.where(beyond, offers, rank)
        setters = self.names[columns[rank.argmax(axis=0)]] if len(columns) else np.full(len(prices), "", object)
        unserved = np.isinf(prices) | moved[self.unused[columns]].any(axis=0)
        return Quote(prices, np.where(moved.any(axis=0), setters, ""), unserved)

    def _moves(self, rows: Ints, direction: int) -> tuple[Ints, Moves]:
        """The columns that can move, then a move away from each reached inequality."""
        block = self.matrix[rows].tocoo()
        at = block.col
        can = (self.up[at] | self.down[at]) & ~(self.unused[at] & (direction == LESS))
        columns, position = np.unique(at[can], return_inverse=True)
        effect = np.zeros((len(rows), len(columns)))
        effect[block.row[can], position] = block.data[can]
        loose = np.flatnonzero(self.at_upper[rows] != self.at_lower[rows])
        return columns, Moves(
            np.hstack([effect, np.eye(len(rows))[:, loose]]),
            np.r_[self.cost[columns], np.zeros(len(loose))],
            np.r_[self.up[columns], self.at_upper[rows[loose]]],
            np.r_[self.down[columns], self.at_lower[rows[loose]]],
        )
