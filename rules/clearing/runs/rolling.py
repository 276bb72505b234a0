"""The real-time market: a rolling dispatch of which only the first interval binds. Chongqing 2024, 三(五)2(3)."""

from dataclasses import replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from rules.clearing.model.dispatch import DispatchModel, Envelope
from rules.clearing.model.network import Grid
from rules.clearing.model.problem import Dispatch, Kind, Options, Phase, Problem
from rules.clearing.model.units import Fleet, Floats, before
from rules.clearing.runs.report import priced_dispatch, slacks_in
from rules.clearing.runs.window import Window

DEFAULTS = Options()


def clear_real_time(
    conditions: Problem, phase: NDArray[np.int8], planned_mw: Floats, options: Options = DEFAULTS
) -> Dispatch:
    """Dispatch and price every interval of `conditions` on the day-ahead commitment."""
    fleet, intervals = Fleet(conditions), conditions.periods
    in_a_period = intervals // phase.shape[1]
    declared = _envelope(fleet, phase.repeat(in_a_period, axis=1), planned_mw.repeat(in_a_period, axis=1))
    model = DispatchModel(fleet, Grid(conditions.network, intervals), _always_reachable(declared))

    window = Window(model, options.window)
    binding, ahead = np.zeros(window.whole_day_size), np.zeros(window.whole_day_size)
    for interval in range(intervals):
        if interval % 48 == 0:
            options.progress(f"real time: interval {interval + 1} of {intervals}")
        window.step(interval, binding, ahead)

    mw = model.unit_mw(binding)
    change = mw - before(mw, declared.opening_mw)
    excess = np.maximum(change - declared.rise, -change - declared.fall)
    ramp_slacks = slacks_in(Kind.RAMP, [unit.id for unit in conditions.units], excess)
    return priced_dispatch(model, binding, np.roll(model.unit_mw(ahead), -1, axis=1), ramp_slacks)


def _envelope(fleet: Fleet, phase: NDArray[np.int8], planned_mw: Floats) -> Envelope:
    """The day-ahead phases under the latest limits. A trip takes a unit to zero at once."""
    on = (phase != Phase.OFF) & ~fleet.must_off
    running = on & (phase == Phase.RUNNING)
    held = np.minimum(planned_mw, fleet.high) * on
    low, high = np.where(running, fleet.low, held), np.where(running, fleet.high, held)
    opening = np.array([rule.initial.mw if rule.initial.on else None for rule in fleet.rules], float)
    was_on, was_running = before(on, ~np.isnan(opening)) > 0, before(running, False) > 0
    opening = np.nan_to_num(opening)
    up, down = fleet.ramp_limits()
    linked = on & was_on & (running | was_running)
    # A start curve ends at the minimum and a stop curve begins there, so the ramp counts from the minimum.
    up = up + np.where(running & ~was_running, (low - before(low, opening)).clip(0), 0)
    down = down + np.where(was_running & ~running, (before(low, opening) - low).clip(0), 0)
    return Envelope(low, high, np.where(linked, up, inf), np.where(linked, down, inf), opening, running)


def _always_reachable(envelope: Envelope) -> Envelope:
    """Let limits win over ramps that cannot meet them, then keep each unit where the rest of its day is in reach."""
    low, high, rise, fall = (array.copy() for array in (envelope.low, envelope.high, envelope.rise, envelope.fall))
    least = most = envelope.opening_mw
    for t in range(low.shape[1]):
        rise[:, t], fall[:, t] = np.maximum(rise[:, t], low[:, t] - most), np.maximum(fall[:, t], least - high[:, t])
        least, most = np.maximum(low[:, t], least - fall[:, t]), np.minimum(high[:, t], most + rise[:, t])
    for t in range(low.shape[1] - 1, 0, -1):
        low[:, t - 1] = np.clip(low[:, t] - rise[:, t], low[:, t - 1], high[:, t - 1])
        high[:, t - 1] = np.clip(high[:, t] + fall[:, t], low[:, t - 1], high[:, t - 1])
    return replace(envelope, low=low, high=high, rise=rise, fall=fall)
