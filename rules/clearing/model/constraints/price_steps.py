"""The cost of an offer in the commitment: the first price, plus each step up in price on the output beyond it.

cost = first price x q + the sum of rise x max(0, q - position x running), for output q above the minimum. Each step is
a soft row, so the solver needs only the few that lie near a unit's output, and not a column for every segment.
"""

import numpy as np

from rules.clearing.model.constraints.output_limits import within_reach
from rules.clearing.model.constraints.ramps import Ramping
from rules.clearing.model.constraints.start_stop_curves import Status
from rules.clearing.model.program import Affine, Formulation, pick
from rules.clearing.model.units import Fleet


class PriceSteps:
    """The steps that lie between a unit's limits, one entry for each step and period."""

    def __init__(self, fleet: Fleet) -> None:
        steps = np.flatnonzero(np.isfinite(fleet.segment_to))
        steps = steps[fleet.price[steps + 1] > fleet.price[steps]]
        self.owner, periods = fleet.owner[steps], fleet.shape[1]
        self.positions = fleet.segment_to[steps, None] - fleet.low[self.owner]  # (steps, periods)
        self.inside = (self.positions > 0) & (self.positions < (fleet.high - fleet.low)[self.owner])
        step, period = np.nonzero(self.inside)
        self.place, self.mw = self.owner[step] * periods + period, self.positions[self.inside]
        self.price_below, self.price_above = fleet.price[steps[step]], fleet.price[steps[step] + 1]

        self.first_price = np.repeat(fleet.price[np.isinf(fleet.segment_from), None], periods, axis=1)
        np.add.at(self.first_price, self.owner, np.diff(fleet.price)[steps, None] * (self.positions <= 0))


def price_steps(model: Formulation, steps: PriceSteps, ramping: Ramping, status: Status, above: Affine) -> None:
    """A ramp from a start or to a stop brings a step nearer, which tightens the relaxation and changes no cost."""
    model.pay(steps.first_price, above)
    if steps.inside.any():
        rising, falling = ramping.since_entering(), ramping.until_leaving()
        room, _ = within_reach(ramping, status, steps.owner, steps.positions, steps.inside, rising, falling)
        output = pick(steps.place, ramping.span.size) @ above
        model.at_most("price_steps", output, room, lazy=True, penalty=steps.price_above - steps.price_below)
