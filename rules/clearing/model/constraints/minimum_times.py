"""Minimum times on and off (最小连续开停机时间). Fujian 2026, 附录五(三)."""

import numpy as np

from rules.clearing.model.program import Affine, Formulation
from rules.clearing.model.switching import Switching


def minimum_times(model: Formulation, switching: Switching, on: Affine, start: Affine, stop: Affine) -> None:
    """Starts in the last `min_up` periods <= on, and stops in the last `min_down` <= 1 - on (附录五(三))."""
    starts, stops = switching.starts, switching.stops
    started = starts.cover(switching.shape, count=np.where(starts.certain, 0, switching.min_up[starts.unit]))
    stopped = stops.cover(switching.shape, count=switching.min_down[stops.unit])
    model.at_most("min_up", started @ start, on, where=np.diff(started.indptr), lazy=True)
    model.at_most("min_down", stopped @ stop, 1 - on, where=np.diff(stopped.indptr), lazy=True)
