"""Output in priced segments (电能量报价). Fujian 2026, 第二十四条(二)."""

from rules.clearing.model.program import Affine, Formulation, each_period, pick
from rules.clearing.model.units import Fleet, Floats


def offer_segments(model: Formulation, fleet: Fleet, widths: Floats) -> tuple[Affine, Affine]:
    """The segments, each between 0 and its width at its price, and their sum for each unit."""
    units, periods = fleet.shape
    segments = model.variable("segment", widths, cost=fleet.price[:, None])
    return segments, each_period(pick(fleet.owner, units).T, periods) @ segments
