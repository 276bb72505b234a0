"""Start and stop curves (典型开停机曲线). Fujian 2026, 第二十九条(四)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rules.clearing.model.constraints.on_and_off import within_the_day
from rules.clearing.model.program import Affine, Formulation
from rules.clearing.model.switching import Switching


@dataclass(frozen=True)
class Status:
    """Each unit's state in each period of the day, as expressions."""

    running: Affine  # On, and on neither curve.
    enters: Affine  # The first period running.
    leaves: Affine  # The first period no longer running.


def curves(model: Formulation, switching: Switching, on: Affine, start: Affine, stop: Affine) -> tuple[Status, Affine]:
    """A unit on its start or stop curve gives the curve's output and is not optimised (第二十九条(四))."""
    fleet, starts, stops = switching.fleet, switching.starts, switching.stops
    running, curve_mw = within_the_day(switching) @ on, np.zeros(fleet.low.size)
    for events, variable, starting in ((starts, start, True), (stops, stop, False)):
        event, period, mw = switching.curve_points(events, starting)
        if len(event):
            unit, cost = events.unit[event], np.zeros(len(event))
            for owner in np.unique(unit):
                cost[unit == owner] = fleet.hourly_cost(owner, mw[unit == owner])
            place, shape = (unit * switching.periods + period, event), (fleet.low.size, len(events.unit))
            running = running - sparse.csr_array((np.ones(len(mw)), place), shape) @ variable
            curve_mw = curve_mw + sparse.csr_array((mw, place), shape) @ variable
            model.pay(np.bincount(event, cost, len(events.unit)), variable)
    status = Status(
        running,
        enters=starts.cover(fleet.shape, starts.length) @ start,
        leaves=stops.cover(fleet.shape, -stops.length) @ stop,
    )
    has_curve = np.broadcast_to((switching.start_curve + switching.stop_curve > 0)[:, None], fleet.shape)
    model.at_most("between_curves", status.enters, running, where=has_curve, lazy=True)
    model.at_most("must_run", np.ones(fleet.low.size), running, where=has_curve & _must_run(switching))
    return status, curve_mw


def _must_run(switching: Switching) -> np.ndarray:
    """A must-run unit is at its minimum or above (第二十九条(一)), once its start curve can be over."""
    fleet, starts = switching.fleet, switching.starts
    ready = np.where(switching.was_on, 0, switching.periods)
    np.minimum.at(ready, starts.unit, starts.period + starts.length)
    ready[starts.unit[starts.certain]] = (starts.period + starts.length)[starts.certain]
    return fleet.fixed | fleet.must_on & (np.arange(switching.periods) >= ready[:, None])
