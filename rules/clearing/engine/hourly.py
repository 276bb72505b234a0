"""The day sampled by the hour: a quick sketch of which units run. It only guides the search, and proves nothing."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rules.clearing.engine.commitment import commitment_program
from rules.clearing.engine.fleet import Fleet, Floats
from rules.clearing.engine.grid import Grid, Limit
from rules.clearing.engine.live import Live
from rules.clearing.engine.problem import Problem, Unit
from rules.clearing.engine.switching import Switching

MARGIN_HOURS = 1
"""A unit counts as settled in an hour only if it is equally on, or off, this long before and after."""


def sketch(problem: Problem) -> tuple[Floats, Floats, list[Limit]] | None:
    """The least and most that each unit is on around each period, and the network limits that matter."""
    step = round(60 / problem.period_minutes)
    if step < 2 or problem.periods % step:
        return None
    hourly = _sampled(problem, step)
    hourly = replace(hourly, period_minutes=60, units=tuple(_by_the_hour(unit, step) for unit in hourly.units))
    program = commitment_program(Switching(Fleet(hourly)))
    live = Live(program, Grid(hourly.network, hourly.periods), hourly.load_mw, hourly.penalties.network)
    if (x := live.solve()) is None:
        return None
    on, width = x[program.columns["on"]], 2 * MARGIN_HOURS + 1
    least, most = minimum_filter1d(on, width, axis=1), maximum_filter1d(on, width, axis=1)
    duals = live.duals()
    binding = [limit for limit, (row, _) in live.limits.items() if duals[row]]
    limits = [limit._replace(period=limit.period * step + i) for limit in binding for i in range(step)]
    return np.repeat(least, step, axis=1), np.repeat(most, step, axis=1), limits


def _sampled(value: Any, step: int) -> Any:
    """The same structure with every series cut down to the middle period of each hour."""
    if isinstance(value, np.ndarray):
        return value[..., step // 2 :: step]
    if isinstance(value, tuple):
        return tuple(_sampled(item, step) for item in value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: _sampled(getattr(value, field.name), step) for field in fields(value)})
    return value


def _by_the_hour(unit: Unit, step: int) -> Unit:
    if not (rule := unit.commitment):
        return unit
    rule = replace(
        rule,
        initial=replace(
            rule.initial, on=rule.initial.on and rule.initial.stops_after is None, start_kind=None, mw=None
        ),
        starts=tuple(replace(start, curve_mw=(), first_period=start.first_period // step) for start in rule.starts),
        first_start_period=rule.first_start_period // step,
        first_stop_period=rule.first_stop_period // step,
        stop_curve_mw=(),
        start_room_mw=30 * unit.ramp_up_mw_per_min,
        stop_room_mw=30 * unit.ramp_down_mw_per_min,
    )
    return replace(unit, commitment=rule)
