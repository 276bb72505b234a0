"""What a commitment means for each unit: its phases, the output that is held, and its state at midnight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rules.clearing.model.problem import Phase, State
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Floats, Ints


@dataclass(frozen=True)
class Plan:
    """A commitment as the dispatch sees it."""

    phase: NDArray[np.int8]
    low: Floats
    high: Floats
    on_curve: Flags
    opening_mw: Floats  # Before period 0; NaN where no ramp limit starts from it.
    after_curve: Flags  # The start curve ended yesterday, or is still running.


def plan_of(switching: Switching, on: Flags) -> Plan:
    fleet, periods = switching.fleet, switching.periods
    today = on[:, :periods]
    phase = np.where(today, Phase.RUNNING, Phase.OFF).astype(np.int8)
    low, high, on_curve = fleet.low * today, fleet.high * today, np.zeros_like(today)
    started, stopped = switching.events(on)
    for events, made, starting in ((switching.stops, stopped, False), (switching.starts, started, True)):
        label = Phase.STARTING if starting else Phase.STOPPING
        event, period, mw = switching.curve_points(events, starting)
        place = events.unit[event[made[event]]], period[made[event]]
        phase[place], low[place], high[place], on_curve[place] = label, mw[made[event]], mw[made[event]], True
        for index in np.flatnonzero(made & (events.length == 0)):
            unit, edge = events.unit[index], events.period[index] - (not starting)
            if 0 <= edge < periods:
                room = switching.rules[unit].start_room_mw if starting else switching.rules[unit].stop_room_mw
                phase[unit, edge], high[unit, edge] = label, min(high[unit, edge], low[unit, edge] + room)
    after_curve = np.isin(np.arange(len(on)), switching.starts.unit[switching.starts.certain])
    return Plan(phase, low, high, on_curve, switching.opening_mw(), after_curve)


def final_states(switching: Switching, on: Flags, kinds: Ints, mw: Floats) -> tuple[State, ...]:
    """Each unit's state at the end of the day."""
    periods, hours = switching.periods, switching.fleet.problem.period_hours
    states = []
    for unit, rule in enumerate(switching.rules):
        is_on = bool(on[unit, periods - 1])
        other = np.flatnonzero(np.r_[rule.initial.on, on[unit, :periods]] != is_on)
        since = periods - other[-1] if len(other) else periods
        lasted = since * hours if len(other) else rule.initial.hours + since * hours
        kind = int(kinds[unit, periods - since]) if is_on and len(other) else -1
        climbing = kind >= 0 and since <= len(rule.starts[kind].curve_mw)
        ahead = on[unit, periods:]
        stops_after = int(ahead.sum()) if is_on and not ahead.all() else None
        states.append(State(is_on, float(lasted), float(mw[unit, -1]), kind if climbing else None, stops_after))
    return tuple(states)


def schedule_cost(switching: Switching, unit: int, on: Flags, mw: Floats) -> float:
    """What a schedule costs if this unit runs it: energy at its offer, no-load and starts."""
    rule, hours = switching.rules[unit], switching.fleet.problem.period_hours
    running = switching.fleet.hourly_cost(unit, mw).sum() + rule.no_load_per_h * on[: len(mw)].sum()
    return float(running * hours + sum(rule.starts[kind].cost for _, kind in switching.starts_made(unit, on)))
