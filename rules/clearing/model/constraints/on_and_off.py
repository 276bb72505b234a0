"""Whether a unit is on, its starts and stops, and how many it may make. Fujian 2026, 第二十四条(一)."""

import numpy as np
from scipy import sparse

from rules.clearing.model.program import Affine, Formulation, pick
from rules.clearing.model.switching import Switching


def on_and_off(model: Formulation, switching: Switching) -> tuple[Affine, Affine, Affine]:
    """on[t] - on[t-1] = start[t] - stop[t], with the no-load and start costs."""
    (units, horizon), starts, stops, rules = switching.shape, switching.starts, switching.stops, switching.rules
    no_load = np.outer([rule.no_load_per_h for rule in rules], np.arange(horizon) < switching.periods)
    start_cost = np.array([rules[unit].starts[kind].cost for unit, kind in zip(starts.unit, starts.kind, strict=True)])
    hourly = np.where(starts.certain, 0, start_cost / switching.fleet.problem.period_hours)
    on = model.variable("on", ~switching.must_off, switching.must_on, no_load, integer=True)
    start = model.variable("start", np.ones(len(starts.unit)), starts.certain, hourly, integer=True)
    stop = model.variable("stop", np.ones(len(stops.unit)), stops.certain, integer=True)
    step = sparse.kron(sparse.eye_array(units), sparse.eye_array(horizon) - sparse.eye_array(horizon, k=-1), "csr")
    change = step @ on - np.outer(switching.was_on, np.arange(horizon) == 0).ravel()
    model.equal("switch", change, starts.cover(switching.shape) @ start - stops.cover(switching.shape) @ stop)
    return on, start, stop


def starts_a_day(model: Formulation, switching: Switching, start: Affine) -> None:
    """The sum of a unit's starts <= `max_starts` (第二十四条(一))."""
    most = np.array([rule.max_starts for rule in switching.rules], float)
    today = pick(switching.starts.unit, len(most)).T * ~switching.starts.certain
    model.at_most("starts", today.tocsr() @ start, np.nan_to_num(most), where=~np.isnan(most))


def within_the_day(switching: Switching) -> sparse.csr_array:
    units, horizon = switching.shape
    return sparse.kron(sparse.eye_array(units), sparse.eye_array(switching.periods, horizon), "csr")
