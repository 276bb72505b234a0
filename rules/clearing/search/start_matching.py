"""Cuts that let each stop vouch for one hot or warm start only.

The model asks of each such start that the unit stopped recently. In the relaxation an eighth of a stop then serves
eight starts of an eighth each. These are Hall's conditions for matching every start with a stop of its own: the starts
in a span of periods are no more than the stops that could come just before them.
"""

import numpy as np
from scipy import sparse

from rules.clearing.model.constraints.start_kinds import needs_a_stop
from rules.clearing.model.program import Program
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Floats

LEAST_EXCESS = 1e-3


class StartMatching:
    def __init__(self, switching: Switching, program: Program) -> None:
        self.switching, self.size = switching, len(program.cost)
        self.start, self.stop = program.columns["start"], program.columns["stop"]
        self.claims = needs_a_stop(switching)[0]
        self.hours_of = {unit: switching.periods_off(unit) for unit in np.unique(switching.starts.unit[self.claims])}

    def cuts(self, x: Floats) -> list[sparse.csr_array]:
        """Rows `@ x <= 0` that the point breaks: for each unit and kind, that of the span with the most excess."""
        starts, stops, horizon = self.switching.starts, self.switching.stops, self.switching.shape[1]
        made, period, rows = self.claims & (x[self.start] > 1e-6), np.arange(horizon), []
        for unit in np.flatnonzero(np.bincount(starts.unit[made]) > 1):
            own, least = stops.unit == unit, self.switching.min_down[unit]
            stopped = np.r_[0, np.bincount(stops.period[own], x[self.stop[own]], horizon).cumsum()]
            for kind in np.unique(starts.kind[made & (starts.unit == unit)]):
                most = max(self.hours_of[unit][kind][1], least)
                as_hot = self.claims & (starts.unit == unit) & (starts.kind <= kind)
                started = np.r_[0, np.bincount(starts.period[as_hot], x[self.start[as_hot]], horizon).cumsum()]
                opening = started[:-1] - stopped[(period - most + 1).clip(0)]
                excess = started[1:] - stopped[(period - least + 1).clip(0)] - np.minimum.accumulate(opening)
                if excess.max() > LEAST_EXCESS:
                    # Of equally broken spans the widest is taken, so that the starts cannot just slip out of it.
                    last = np.flatnonzero(excess > excess.max() - 1e-9)[-1]
                    first = np.flatnonzero(opening < opening[: last + 1].min() + 1e-9)[0]
                    taking = self.start[as_hot & (starts.period >= first) & (starts.period <= last)]
                    giving = self.stop[own & (stops.period > first - most) & (stops.period <= last - least)]
                    values = np.r_[np.ones(len(taking)), -np.ones(len(giving))]
                    rows.append(sparse.csr_array((values, np.r_[taking, giving], [0, len(values)]), (1, self.size)))
        return rows
