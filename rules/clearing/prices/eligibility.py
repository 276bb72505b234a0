"""Which units may set the price. Fujian 2026, 第十三条."""

import numpy as np

from rules.clearing.model.dispatch import DispatchModel
from rules.clearing.model.units import TOLERANCE_MW, Flags, Floats, before


def dispatched_on_offer(model: DispatchModel) -> Flags:
    """Neither starting, stopping, fixed nor testing: 第十三条(四) to (六)."""
    return model.envelope.running & ~model.fleet.fixed & ~model.fleet.testing


def freedom(model: DispatchModel, mw: Floats, next_mw: Floats) -> tuple[Flags, Floats, Floats]:
    """Which units may set the price (第十三条), and the output that each may take in the pricing run."""
    envelope = model.envelope
    previous = before(mw, envelope.opening_mw)
    may_set = dispatched_on_offer(model) & ~model.at_ramp_limit(mw, previous)
    low, high = previous - envelope.fall, previous + envelope.rise
    low[:, :-1] = np.maximum(low[:, :-1], next_mw[:, :-1] - envelope.rise[:, 1:])
    high[:, :-1] = np.minimum(high[:, :-1], next_mw[:, :-1] + envelope.fall[:, 1:])
    low = np.where(may_set & (low < mw - TOLERANCE_MW), low, mw)
    return may_set, low, np.where(may_set & (high > mw + TOLERANCE_MW), high, mw)
