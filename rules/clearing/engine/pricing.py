"""The pricing run: Fujian 2026, 第十一条, 第十三条 and 附录七.

Units that may not set the price are fixed at their dispatch, and the dispatch is solved again with the pricing
penalties. The others stay within a ramp of their dispatch in the periods next door, so the periods are independent.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from rules.clearing.engine import families
from rules.clearing.engine.dispatch import DispatchModel
from rules.clearing.engine.fleet import TOLERANCE_MW, Flags, Floats, Ints, before
from rules.clearing.engine.grid import Limit
from rules.clearing.engine.live import Live
from rules.clearing.engine.marginal import Moves, cheapest_moves
from rules.clearing.engine.problem import Kind, Prices
from rules.clearing.engine.program import Program
from rules.errors import DayclearError

REACHED_MW = 1e-6


@dataclass(frozen=True)
class PricingRun:
    prices: Prices
    limits: dict[Limit, float]  # Shadow prices of the network limits.
    families: dict[str, Floats]  # Shadow prices of the other rows, by family.


def price(model: DispatchModel, x: Floats, next_mw: Floats, reached: list[Limit]) -> PricingRun:
    """Price a dispatch. `next_mw` is what each period's dispatch expected of the period after it."""
    problem, mw = model.problem, model.unit_mw(x)
    may_set, low, high = _freedom(model, mw, next_mw)
    live = Live(_pricing_program(model, x, low, high), model.grid, problem.load_mw, problem.pricing_penalties.network)
    live.add_limits(reached)
    if (point := live.solve()) is None:
        raise DayclearError("the pricing run has no solution; its penalties must not be firmer than the dispatch's")
    if len(touched := [limit for limit in live.broken_limits(point, -REACHED_MW) if limit not in live.limits]):
        live.add_limits(touched)
        point = live.solve()
        assert point is not None

    margins = _Margins(model, live, point)
    lmp, setter = np.zeros(problem.load_mw.shape), np.empty(problem.load_mw.shape, object)
    for period in range(problem.periods):
        lmp[:, period], setter[:, period] = margins.one_more_mw(period)
    # 第三十六条 rations buyers in a shortage and names no price; it is read as the upper limit.
    short = x[model.program.columns[Kind.SHORTAGE]] > TOLERANCE_MW
    lmp[:, short] = problem.price_cap if problem.price_cap < inf else problem.pricing_penalties.balance
    setter[:, short] = Kind.SHORTAGE.value
    energy = np.clip((live.shares * lmp).sum(axis=0), problem.price_floor, problem.price_cap)
    lmp = np.clip(lmp, problem.price_floor, problem.price_cap)
    shadow = np.abs(margins.duals)
    return PricingRun(
        Prices(lmp, energy, lmp - energy, setter, may_set),
        {limit: float(shadow[row]) for limit, (row, _) in live.limits.items()},
        {name: shadow[live.row_of[rows]] for name, rows in live.program.rows.items() if not name.startswith("ramp")},
    )


def _freedom(model: DispatchModel, mw: Floats, next_mw: Floats) -> tuple[Flags, Floats, Floats]:
    """Which units may set the price (第十三条), and the output that each may take in the pricing run."""
    envelope, fleet = model.envelope, model.fleet
    previous = before(mw, envelope.opening_mw)
    may_set = envelope.running & ~fleet.fixed & ~fleet.testing & ~model.at_ramp_limit(mw, previous)
    low, high = previous - envelope.fall, previous + envelope.rise
    low[:, :-1] = np.maximum(low[:, :-1], next_mw[:, :-1] - envelope.rise[:, 1:])
    high[:, :-1] = np.minimum(high[:, :-1], next_mw[:, :-1] + envelope.fall[:, 1:])
    low = np.where(may_set & (low < mw - TOLERANCE_MW), low, mw)
    return may_set, low, np.where(may_set & (high > mw + TOLERANCE_MW), high, mw)


def _pricing_program(model: DispatchModel, x: Floats, low: Floats, high: Floats) -> Program:
    problem, program, envelope = model.problem, model.program, model.envelope
    cost, lower, upper, columns = program.cost.copy(), program.lower.copy(), program.upper.copy(), program.columns
    for bound, mw in ((lower, low), (upper, high)):
        bound[columns["segment"]] = model.fleet.segments(envelope.low, np.clip(mw, envelope.low, envelope.high))

    # A schedule that is met in full is as fixed as a tie; a curtailed one is an offer at the price limit.
    penalties, cut = problem.pricing_penalties, columns[Kind.CURTAILMENT]
    at_limit = np.where(families.curtailable(problem)[2] > 0, -problem.price_floor, problem.price_cap)
    cost[cut] = np.where(at_limit < inf, at_limit, families.curtailment_prices(problem, penalties))[:, None]
    upper[cut] = np.where(x[cut] > TOLERANCE_MW, upper[cut], x[cut].clip(0))
    slacks = {
        Kind.SHORTAGE: penalties.balance,
        Kind.SURPLUS: penalties.balance + penalties.network,
        Kind.SPIN_UP: penalties.reserve,
        Kind.SPIN_DOWN: penalties.reserve,
        "group_min": penalties.network,
        "group_max": penalties.network,
    }
    for name, penalty in slacks.items():
        if name in columns:
            (cost if penalty < inf else upper)[columns[name]] = penalty if penalty < inf else 0
    row_upper = np.where(program.lazy, inf, program.row_upper)
    return replace(program, cost=cost, lower=lower, upper=upper, row_upper=row_upper)


class _Margins:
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
        cut = families.curtailable(problem)[1]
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
