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
from rules.clearing.model.units import Floats
from rules.clearing.prices.eligibility import freedom
from rules.clearing.prices.next_mw import LESS, MORE, REACHED_MW, NextMw
from rules.clearing.prices.unused_slack import IN_USE_MW, free_to_fall, unused_slacks
from rules.clearing.solver.live import Live
from rules.errors import DayclearError


@dataclass(frozen=True)
class PricingRun:
    prices: Prices
    limits: dict[Limit, float]  # Shadow prices of the network limits.
    families: dict[str, Floats]  # Shadow prices of the other rows, by family.


def price(
    model: DispatchModel, x: Floats, next_mw: Floats, reached: list[Limit], overloaded: list[Limit]
) -> PricingRun:
    """Price a dispatch. `next_mw` is what each period's dispatch expected of the period after it."""
    problem, mw = model.problem, model.unit_mw(x)
    may_set, low, high = freedom(model, mw, next_mw)
    live = Live(_pricing_program(model, x, low, high), model.grid, problem.load_mw, problem.pricing_penalties.network)
    live.add_limits(reached)
    margins = NextMw(model, live, _solved(live), unused := unused_slacks(live, x, overloaded))
    quotes = [margins.quote(period, MORE) for period in range(problem.periods)]
    lmp, setter = np.column_stack([q.price for q in quotes]), np.column_stack([q.setter for q in quotes])
    shadow = np.abs(margins.duals)

    short = x[model.program.columns[Kind.SHORTAGE]] > IN_USE_MW
    from_less = np.column_stack([quote.unserved for quote in quotes]) & ~short
    if (again := from_less.sum(axis=0) > 0).any():
        free_to_fall(model, live, unused, again)
        margins = NextMw(model, live, _solved(live), unused_slacks(live, x, overloaded))
        for period in np.flatnonzero(again):
            quote, buses = margins.quote(int(period), LESS), from_less[:, period]
            # Where nothing can fall, one MW less saves nothing.
            lmp[buses, period] = np.where(quote.unserved, 0, quote.price)[buses]
            setter[buses, period] = quote.setter[buses]
        shadow = np.pad(shadow, (0, len(margins.duals) - len(shadow)))
        shadow = np.where(again[margins.row_period], np.abs(margins.duals), shadow)
    # 第三十六条 rations buyers in a shortage and names no price; it is read as the upper limit.
    lmp[:, short] = problem.price_cap if problem.price_cap < inf else problem.pricing_penalties.balance
    setter[:, short] = Kind.SHORTAGE.value
    energy = np.clip((live.shares * lmp).sum(axis=0), problem.price_floor, problem.price_cap)
    lmp = np.clip(lmp, problem.price_floor, problem.price_cap)
    return PricingRun(
        Prices(lmp, energy, lmp - energy, setter, may_set, from_less),
        {limit: float(shadow[row]) for limit, (row, _) in live.limits.items()},
        {name: shadow[live.row_of[rows]] for name, rows in live.program.rows.items() if not name.startswith("ramp")},
    )


def _solved(live: Live) -> Floats:
    """The optimum, with a row for every network limit that it touches."""
    point = live.solve()
    if point is not None and (touched := set(live.broken_limits(point, -REACHED_MW)) - live.limits.keys()):
        live.add_limits(sorted(touched))
        point = live.solve()
    if point is None:
        raise DayclearError("the pricing run has no solution; its penalties must not be firmer than the dispatch's")
    return point


def _pricing_program(model: DispatchModel, x: Floats, low: Floats, high: Floats) -> Program:
    problem, program, envelope = model.problem, model.program, model.envelope
    cost, lower, upper, columns = program.cost.copy(), program.lower.copy(), program.upper.copy(), program.columns
    for bound, mw in ((lower, low), (upper, high)):
        bound[columns["segment"]] = model.fleet.segments(envelope.low, np.clip(mw, envelope.low, envelope.high))

    # A schedule that is met in full is as fixed as a tie; a curtailed one is an offer at the price limit.
    penalties, cut = problem.pricing_penalties, columns[Kind.CURTAILMENT]
    at_limit = np.where(curtailable(problem)[2] > 0, -problem.price_floor, problem.price_cap)
    cost[cut] = np.where(at_limit < inf, at_limit, curtailment_prices(problem, penalties))[:, None]
    upper[cut] = np.where(x[cut] > IN_USE_MW, upper[cut], x[cut].clip(0))
    lower[cut] = np.where(x[cut] > IN_USE_MW, 0, upper[cut])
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
