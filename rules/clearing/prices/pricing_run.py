"""The pricing run: Fujian 2026, 第十一条, 第十三条 and 附录七.

Units that may not set the price are fixed at their dispatch, and the dispatch is solved again with the pricing
penalties. The others stay within a ramp of their dispatch in the periods next door, so the periods are independent.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from rules.clearing.model.constraints.self_schedules import curtailable, curtailment_prices
from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.network import Limit
from rules.clearing.model.problem import Kind, Prices
from rules.clearing.model.program import Program
from rules.clearing.model.units import TOLERANCE_MW, Floats
from rules.clearing.prices.eligibility import freedom
from rules.clearing.prices.next_mw import REACHED_MW, NextMw
from rules.clearing.solver.live import Live
from rules.errors import DayclearError


@dataclass(frozen=True)
class PricingRun:
    prices: Prices
    limits: dict[Limit, float]  # Shadow prices of the network limits.
    families: dict[str, Floats]  # Shadow prices of the other rows, by family.


def price(model: DispatchModel, x: Floats, next_mw: Floats, reached: list[Limit]) -> PricingRun:
    """Price a dispatch. `next_mw` is what each period's dispatch expected of the period after it."""
    problem, mw = model.problem, model.unit_mw(x)
    may_set, low, high = freedom(model, mw, next_mw)
    live = Live(_pricing_program(model, x, low, high), model.grid, problem.load_mw, problem.pricing_penalties.network)
    live.add_limits(reached)
    if (point := live.solve()) is None:
        raise DayclearError("the pricing run has no solution; its penalties must not be firmer than the dispatch's")
    if len(touched := [limit for limit in live.broken_limits(point, -REACHED_MW) if limit not in live.limits]):
        live.add_limits(touched)
        point = live.solve()
        assert point is not None

    margins = NextMw(model, live, point)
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


def _pricing_program(model: DispatchModel, x: Floats, low: Floats, high: Floats) -> Program:
    problem, program, envelope = model.problem, model.program, model.envelope
    cost, lower, upper, columns = program.cost.copy(), program.lower.copy(), program.upper.copy(), program.columns
    for bound, mw in ((lower, low), (upper, high)):
        bound[columns["segment"]] = model.fleet.segments(envelope.low, np.clip(mw, envelope.low, envelope.high))

    # A schedule that is met in full is as fixed as a tie; a curtailed one is an offer at the price limit.
    penalties, cut = problem.pricing_penalties, columns[Kind.CURTAILMENT]
    at_limit = np.where(curtailable(problem)[2] > 0, -problem.price_floor, problem.price_cap)
    cost[cut] = np.where(at_limit < inf, at_limit, curtailment_prices(problem, penalties))[:, None]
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
