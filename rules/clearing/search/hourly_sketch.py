"""The day sampled by the hour: a quick sketch of which units run. It only guides the search, and proves nothing."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rules.clearing.model.network import Grid
from rules.clearing.model.problem import Unit
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Fleet, Floats
from rules.clearing.search.branching import WHOLE
from rules.clearing.search.relaxation import CommitmentModel

NEAR_PRICE = 0.1
"""Wider than later on, since the merit order is all that is known of the prices."""


def sketch(model: CommitmentModel) -> Floats | None:
    """How far each unit is on in each period. The model learns the prices and network limits to expect."""
    problem, grid = model.problem, model.grid
    step = round(60 / problem.period_minutes)
    if step < 2 or problem.periods % step:
        return None
    hourly = _sampled(problem, step)
    hourly = replace(hourly, period_minutes=60, units=tuple(_by_the_hour(unit, step) for unit in hourly.units))
    coarse = CommitmentModel(Switching(Fleet(hourly)), Grid(hourly.network, hourly.periods), model.deadline)
    if (live := coarse.relax(near=NEAR_PRICE)) is None or (x := live.solve()) is None:
        return None
    live.teach(x)
    model.expected_on = np.repeat(coarse.expected_on, step, axis=1)
    model.expected_price = np.repeat(coarse.expected_price, step, axis=1)
    duals = live.duals()
    binding = [limit for limit, (row, _) in live.limits.items() if duals[row]]
    limits = [
        limit._replace(period=period)
        for limit in binding
        for period in range(limit.period * step, (limit.period + 1) * step)
        if grid.topology_of[period] == grid.topology_of[limit.period * step + step // 2]
    ]
    model.limits |= dict.fromkeys(limits)
    return model.expected_on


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
