"""A solved dispatch as a result that explains itself: flows, prices, binding limits and every slack."""

from collections.abc import Iterator, Sequence

import numpy as np

from rules.clearing.model.constraints.groups import group_limits, group_members
from rules.clearing.model.constraints.self_schedules import curtailable
from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.network import Grid, Limit
from rules.clearing.model.problem import Binding, Dispatch, Kind, Slack
from rules.clearing.model.units import TOLERANCE_MW, Floats
from rules.clearing.prices.pricing_run import PricingRun, price
from rules.clearing.prices.unused_slack import IN_USE_MW
from rules.clearing.solver.live import net_injection


def priced_dispatch(model: DispatchModel, x: Floats, next_mw: Floats, more_slacks: Sequence[Slack]) -> Dispatch:
    """Run the pricing run on a point of the model, and describe both."""
    problem, columns, grid = model.problem, model.program.columns, model.grid
    periods = np.arange(problem.periods)
    unit_mw = model.unit_mw(x)
    planned, index, sign = curtailable(problem)
    schedule_mw = planned.copy()
    np.add.at(schedule_mw, index, -sign[:, None] * x[columns[Kind.CURTAILMENT]])
    shortage, surplus = (x[columns[kind]].clip(0) for kind in (Kind.SHORTAGE, Kind.SURPLUS))
    flows = grid.flows(net_injection(model.program, x, model.program.supplied, problem.load_mw), periods)
    run = price(model, x, next_mw, *(grid.broken(flows, periods, mw) for mw in (-TOLERANCE_MW, IN_USE_MW)))
    reached = grid.broken(flows, periods, -TOLERANCE_MW, every_outage=True)

    limits = [
        *(_network_limit(grid, flows, limit, run) for limit in sorted(reached)),
        *_group_limits(model, unit_mw, schedule_mw, run),
        *_spin_limits(model, unit_mw, run),
    ]
    slacks = [
        *(
            Slack(b.kind, b.id, b.period, excess, b.outage)
            for b in limits
            if (excess := abs(b.mw - b.limit_mw)) > TOLERANCE_MW
        ),
        *slacks_in(Kind.SHORTAGE, [""], shortage),
        *slacks_in(Kind.SURPLUS, [""], surplus),
        *slacks_in(Kind.CURTAILMENT, [schedule.id for schedule in problem.schedules], np.abs(planned - schedule_mw)),
        *more_slacks,
    ]
    lines = len(problem.network.lines)
    return Dispatch(
        unit_mw, schedule_mw, shortage, surplus, flows[:lines], flows[lines:], run.prices, tuple(limits), tuple(slacks)
    )


def slacks_in(kind: Kind, ids: Sequence[str], mw: Floats) -> list[Slack]:
    """The entries of an (ids, periods) array that are above zero."""
    mw = np.atleast_2d(mw)
    return [
        Slack(kind, ids[row], int(period), float(mw[row, period])) for row, period in np.argwhere(mw > TOLERANCE_MW)
    ]


def _network_limit(grid: Grid, flows: Floats, limit: Limit, run: PricingRun) -> Binding:
    kind, name, outage = grid.describe(limit)
    mw, (lower, upper) = grid.flow(limit, flows[:, limit.period]), grid.bounds(limit)
    side = upper if mw >= upper - TOLERANCE_MW else lower
    return Binding(kind, name, limit.period, mw, float(side), run.limits.get(limit, 0), outage)


def _group_limits(model: DispatchModel, unit_mw: Floats, schedule_mw: Floats, run: PricingRun) -> Iterator[Binding]:
    problem = model.problem
    units, schedules = group_members(problem)
    mw = units @ unit_mw + schedules @ schedule_mw
    for family, sign, limit in zip(("group_min", "group_max"), (-1, 1), group_limits(problem), strict=True):
        for group, period in np.argwhere(sign * (mw - limit) > -TOLERANCE_MW):
            shadow_price = run.families[family][group * problem.periods + period]
            name = problem.groups[group].id
            yield Binding(Kind.GROUP, name, int(period), mw[group, period], limit[group, period], shadow_price)


def _spin_limits(model: DispatchModel, unit_mw: Floats, run: PricingRun) -> Iterator[Binding]:
    for kind, required, sign, limit, ramp in model.spin_terms():
        held = (np.minimum(ramp, sign * (limit - unit_mw)) * model.spinning).sum(axis=0)
        for period in np.flatnonzero((required > 0) & (held < required + TOLERANCE_MW)):
            yield Binding(kind, "", int(period), held[period], required[period], run.families[kind][period])
