"""The day sampled by the hour: a quick sketch of which units run. It only guides the search, and proves nothing."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rules.clearing.model.commitment import commitment_program
from rules.clearing.model.network import Grid, Limit
from rules.clearing.model.problem import Problem, Unit
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Fleet, Floats
from rules.clearing.search.branching import WHOLE
from rules.clearing.solver.live import Live


def sketch(problem: Problem, grid: Grid) -> tuple[Floats, list[Limit]] | None:
    """How far each unit is on in each period, and the network limits that matter."""
    step = round(60 / problem.period_minutes)
    if step < 2 or problem.periods % step:
        return None
    hourly = _sampled(problem, step)
    hourly = replace(hourly, period_minutes=60, units=tuple(_by_the_hour(unit, step) for unit in hourly.units))
    program = commitment_program(Switching(Fleet(hourly)))
    live = Live(program, Grid(hourly.network, hourly.periods), hourly.load_mw, hourly.penalties.network)
    if (x := live.solve()) is None:
        return None
    duals = live.duals()
    binding = [limit for limit, (row, _) in live.limits.items() if duals[row]]
    limits = [
        limit._replace(period=period)
        for limit in binding
        for period in range(limit.period * step, (limit.period + 1) * step)
        if grid.topology_of[period] == grid.topology_of[limit.period * step + step // 2]
    ]
    return np.repeat(x[program.columns["on"]], step, axis=1), limits


def settled(switching: Switching, on: Floats, hours: float) -> tuple[Flags, Flags]:
    """The least and the most that each unit is on, if it may differ from the sketch for so long around any change."""
    fleet = switching.fleet
    on = np.pad(on, ((0, 0), (0, switching.shape[1] - switching.periods)), "edge")
    on = np.column_stack([switching.was_on, np.clip(on, switching.must_on, ~switching.must_off)])
    descent = np.ceil((fleet.high - fleet.low).max(axis=1) / np.maximum(fleet.ramp_down, 1e-3)) + 1
    margins = np.maximum(fleet.periods_in(hours), descent) + np.maximum(switching.start_curve, switching.stop_curve)
    widths = 2 * np.minimum(margins, switching.periods).astype(int) + 1
    least = np.array([minimum_filter1d(row, width)[1:] for row, width in zip(on, widths, strict=True)])
    most = np.array([maximum_filter1d(row, width)[1:] for row, width in zip(on, widths, strict=True)])
    least[:, switching.periods :] = 0
    return least > 1 - WHOLE, most > WHOLE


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
