"""Ramp rates (爬坡约束). Fujian 2026, 附录五(五) and 附录六(四)."""

from math import inf

import numpy as np
from scipy import sparse

from rules.clearing.model.constraints.start_stop_curves import Status
from rules.clearing.model.program import Affine, Formulation, times
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Floats, before

LONGEST_TRAJECTORY = 8
"""Output limits follow the ramp for this many periods; the ramp rows hold the rest."""


def ramps(
    model: Formulation, above: Affine, opening: Floats, rise: Affine, fall: Affine, up: Flags, down: Flags
) -> None:
    """-fall[t] <= above[t] - above[t-1] <= rise[t], where `up` and `down` say that it can bind (附录五(五))."""
    units, periods = up.shape
    step = sparse.kron(sparse.eye_array(units), sparse.eye_array(periods) - sparse.eye_array(periods, k=-1), "csr")
    change = step @ above - np.outer(opening, np.arange(periods) == 0).ravel()
    model.at_most("ramp_up", change, rise, where=up, lazy=True)
    model.at_most("ramp_down", -change, fall, where=down, lazy=True)


class Ramping:
    """How far output above the minimum may move, as (units, periods) arrays."""

    def __init__(self, switching: Switching) -> None:
        fleet, rules = switching.fleet, switching.rules
        self.fleet = fleet
        self.span = fleet.high - fleet.low
        opening = switching.opening_mw()
        opening_low = np.fmin(opening, fleet.low[:, 0])
        self.opening = np.nan_to_num(opening - opening_low)
        self.span_before = before(self.span, self.opening)

        up, down = fleet.ramp_limits()
        up[np.isnan(opening), 0] = down[np.isnan(opening), 0] = inf
        lift = fleet.low - before(fleet.low, opening_low)
        self.rise, self.fall = np.minimum(up - lift, self.span), np.minimum(down + lift, self.span_before)
        start_room = np.where(switching.start_curve > 0, inf, [rule.start_room_mw for rule in rules])
        self.stop_room = np.where(switching.stop_curve > 0, inf, [rule.stop_room_mw for rule in rules])
        self.first = np.minimum(np.minimum(start_room, fleet.ramp_up)[:, None], self.span)
        self.last = np.minimum(np.minimum(self.stop_room, fleet.ramp_down)[:, None], self.span_before)
        self.shortest_run = np.maximum(switching.min_up - switching.start_curve - switching.stop_curve, 1)

    def since_entering(self) -> list[Floats]:
        """The most above the minimum in each period, for a unit that began to run 0, 1, ... periods earlier."""
        reach = [self.first]
        while len(reach) < LONGEST_TRAJECTORY:
            reach.append(before(reach[-1], inf) + self.rise)
        return reach

    def until_leaving(self) -> list[Floats]:
        """The same for a unit that runs 0, 1, ... periods more."""
        never = np.full(len(self.span), inf)
        reach = [np.column_stack([self.last[:, 1:], never])]
        while len(reach) < LONGEST_TRAJECTORY:
            reach.append(np.column_stack([(reach[-1] + self.fall)[:, 1:], never]))
        return reach


def ramp_limits(model: Formulation, ramping: Ramping, status: Status, above: Affine, spare: Affine | None) -> None:
    """The ramp rates while a unit keeps running, and the room of its first and last period otherwise."""
    stays = status.running - status.enters
    rise = times(ramping.rise, stays) + times(ramping.first, status.enters)
    fall = times(ramping.fall, stays) + times(ramping.last, status.leaves)
    down = (ramping.fall < ramping.span_before) | (np.arange(ramping.span.shape[1]) == 0)
    up = ramping.rise < ramping.span
    ramps(model, above, ramping.opening, rise if spare is None else rise - spare, fall, up, down)
