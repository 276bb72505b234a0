"""A first guess from the merit order alone. It only guides the search, and proves nothing."""

import numpy as np

from rules.clearing.model.constraints.reserve import requirement
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Floats

HEADROOM = 1.1
"""For the ramps and lines that the merit order knows nothing of."""


def merit_order(switching: Switching) -> tuple[Flags, Floats]:
    """The units that each period needs, the cheapest at full load first, and its price with those units on."""
    fleet, problem, today = switching.fleet, switching.fleet.problem, slice(switching.periods)
    net_load = problem.load_mw.sum(axis=0) - sum(schedule.mw for schedule in problem.schedules)
    must_on, capacity = switching.must_on[:, today], fleet.high * ~switching.must_off[:, today]
    full_mw, hours = fleet.high.max(axis=1).clip(1e-3), problem.periods * problem.period_hours
    money = [
        fleet.hourly_cost(unit, full_mw[unit])
        + rule.no_load_per_h
        + rule.starts[-1].cost / hours * (not rule.initial.on)
        for unit, rule in enumerate(switching.rules)
    ]
    order = np.argsort(money / full_mw, kind="stable")
    optional = (capacity * ~must_on)[order]
    lacking = HEADROOM * net_load + requirement(problem, problem.reserves.up_mw) - (capacity * must_on).sum(axis=0)
    on = must_on.copy()
    on[order] |= (optional.cumsum(axis=0) - optional < lacking) & (optional > 0)

    by_price = np.argsort(fleet.price, kind="stable")
    offered = fleet.segments(fleet.low * on, fleet.high * on)[by_price].cumsum(axis=0)
    taken = (offered < net_load - (fleet.low * on).sum(axis=0)).sum(axis=0)
    return on, np.r_[fleet.price[by_price], fleet.price.max(initial=0)][taken]
