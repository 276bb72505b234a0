"""Which units may set the price. Fujian 2026, 第十三条."""

import numpy as np

from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.units import TOLERANCE_MW, Flags, Floats, before


def freedom(model: DispatchModel, mw: Floats, next_mw: Floats) -> tuple[Flags, Floats, Floats]:
    """Which units may set the price (第十三条), and the output that each may take in the pricing run."""
    envelope, fleet = model.envelope, model.fleet
    previous = before(mw, envelope.opening_mw)
    may_set = envelope.running & ~fleet.fixed & ~fleet.testing & ~model.at_ramp_limit(mw, previous)
    low, high = previous - envelope.fall, previous + envelope.rise
    low[:, :-1] = np.maximum(low[:, :-1], next_mw[:, :-1] - envelope.rise[:, 1:])
    high[:, :-1] = np.minimum(high[:, :-1], next_mw[:, :-1] + envelope.fall[:, 1:])
    low = np.where(may_set & (low < mw - TOLERANCE_MW), low, mw)
    return may_set, low, np.where(may_set & (high > mw + TOLERANCE_MW), high, mw)
