"""Whether a start is hot, warm or cold (热态、温态、冷态). Chongqing 2024, 附表2."""

from itertools import pairwise

import numpy as np

from rules.clearing.model.problem import Commitment
from rules.clearing.model.program import Affine, Formulation, times
from rules.clearing.model.switching import Switching, windows
from rules.clearing.model.units import Flags, Ints


def start_kinds(model: Formulation, switching: Switching, start: Affine, stop: Affine) -> None:
    """A start of one kind needs a stop that long ago and, where a colder one could pay, no stop since."""
    starts, shape = switching.starts, switching.shape
    if not len(starts.unit) or not len(switching.stops.unit):
        return
    proven, tempting, least, most = needs_a_stop(switching)
    stopped = switching.stops.cover(shape)
    long_ago = windows(starts.unit, starts.period - most + 1, most - least, shape) @ stopped
    model.at_most("start_kind", start, long_ago @ stop, where=proven, lazy=True)
    since = windows(starts.unit, starts.period - least + 1, least - 1, shape) @ stopped
    cycles = np.ceil(np.minimum(least, shape[1]) / (switching.min_up + switching.min_down)[starts.unit])
    model.at_most("no_colder", times(cycles, start) + since @ stop, cycles, tempting & (starts.kind > 0), lazy=True)


def needs_a_stop(switching: Switching) -> tuple[Flags, Flags, Ints, Ints]:
    """For each start: whether its kind needs a stop today, whether a colder one could pay, and its periods off."""
    starts = switching.starts
    least, most, carried = (np.zeros(len(starts.unit), int) for _ in range(3))
    for unit in np.unique(starts.unit):
        own = starts.unit == unit
        least[own], most[own] = np.array(switching.periods_off(unit))[starts.kind[own]].T
        carried[own] = switching.first_kind(unit)[starts.period[own].clip(0)] == starts.kind[own]
    slot = starts.unit * 3 * switching.shape[1] + starts.period.clip(-1)
    coldest = np.zeros(slot.max(initial=0) + 2, int)
    np.maximum.at(coldest, slot, starts.kind)
    tempting = np.array([_wrong_kind_can_pay(rule) for rule in switching.rules], bool)[starts.unit] & ~starts.certain
    proven = ~starts.certain & (carried == 0) & (tempting | (starts.kind < coldest[slot]))
    return proven & (len(switching.stops.unit) > 0), tempting, least, most


def _wrong_kind_can_pay(rule: Commitment) -> bool:
    return any(
        colder.cost < hotter.cost or colder.curve_mw != hotter.curve_mw or colder.first_period != hotter.first_period
        for hotter, colder in pairwise(rule.starts)
    )
