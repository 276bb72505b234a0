"""A penalty sets no price unless the dispatch uses that slack.

Where fixing the units leaves a bus's next MW to an unused slack, its price is what one MW less would save, with the
units at a ramp limit free to fall. This is an interpretation: Fujian 2026, 附录七 does not foresee the case.
"""

from collections.abc import Collection
from math import inf

import numpy as np

from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.network import INTACT, Limit
from rules.clearing.model.problem import Kind
from rules.clearing.model.units import Flags, Floats, Ints
from rules.clearing.prices.eligibility import dispatched_on_offer
from rules.clearing.solver.highs import columns_of
from rules.clearing.solver.live import Live

IN_USE_MW = 0.0005
"""A smaller slack is stored as none."""

_SLACKS = (Kind.SHORTAGE, Kind.SURPLUS, Kind.SPIN_UP, Kind.SPIN_DOWN, "group_min", "group_max")


def unused_slacks(live: Live, dispatch: Floats, overloaded: Collection[Limit]) -> Ints:
    """The pricing run's slack columns of which the dispatch has none."""
    columns = live.program.named(*_SLACKS)
    used = {(*limit[:2], limit.outage == INTACT) for limit in overloaded}
    pairs = {slack for limit, (_, slack) in live.limits.items() if (*limit[:2], limit.outage == INTACT) not in used}
    first = np.array(sorted(pairs), int)
    return np.r_[columns[dispatch[columns] <= IN_USE_MW], first, first + 1]


def free_to_fall(model: DispatchModel, live: Live, unused: Ints, periods: Flags) -> None:
    """Change the pricing run: no unused slack helps, and in these periods no ramp holds a unit up."""
    segments = live.program.columns["segment"][dispatched_on_offer(model)[model.fleet.owner] & periods]
    live.set_bounds(segments, 0, live.program.upper[segments])
    live.set_bounds(unused, 0, columns_of(live.highs, unused)[3].clip(max=IN_USE_MW))
    live.penalty = inf
