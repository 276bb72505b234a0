"""Output limits (出力上下限), which follow the ramp from a start and to a stop. Fujian 2026, 附录五(四)."""

import numpy as np
from scipy import sparse

from rules.clearing.model.constraints.ramps import Ramping
from rules.clearing.model.constraints.start_stop_curves import Status
from rules.clearing.model.program import Affine, Formulation, pick, times
from rules.clearing.model.units import Floats, Ints


def output_limits(
    model: Formulation, ramping: Ramping, status: Status, segments: Affine, above: Affine, spare: Affine | None
) -> None:
    """Output above the minimum, and each segment of it, <= its width x running, less what a ramp puts out of reach."""
    fleet, units = ramping.fleet, np.arange(len(ramping.span))
    rising, falling = ramping.since_entering(), ramping.until_leaving()
    if spare is None:
        _within_reach(model, "maximum", ramping, status, above, units, 0 * ramping.span, ramping.span, rising, falling)
    else:
        last = [np.broadcast_to(ramping.stop_room[:, None], fleet.shape)]
        _within_reach(
            model, "maximum", ramping, status, above + spare, units, 0 * ramping.span, ramping.span, rising, last
        )
    below = np.maximum(fleet.segment_from[:, None] - fleet.low[fleet.owner], 0)
    widths = fleet.segments(fleet.low, fleet.high)
    _within_reach(model, "segment", ramping, status, segments, fleet.owner, below, widths, rising, falling)


def _within_reach(
    model: Formulation,
    name: str,
    ramping: Ramping,
    status: Status,
    amount: Affine,
    owner: Ints,
    below: Floats,
    width: Floats,
    rising: list[Floats],
    falling: list[Floats],
) -> None:
    """Limit slices of output, each `width` wide and `below` above its owner's minimum."""
    periods, size = width.shape[1], ramping.span.size
    place = (owner[:, None] * periods + np.arange(periods)).ravel()

    def out_of_reach(reach: list[Floats], offsets: range, terms: Ints) -> sparse.csr_array:
        matrix = sparse.csr_array((len(place), size))
        for lag, (most, offset) in enumerate(zip(reach, offsets, strict=False)):
            lost = width - np.clip(most[owner] - below, 0, width)
            inside = np.isin(np.arange(periods) + offset, range(periods))
            rows = np.flatnonzero((lost > 1e-6) & inside & (lag < terms)[:, None])
            matrix += sparse.csr_array((lost.ravel()[rows], (rows, place[rows] + offset)), matrix.shape)
        return matrix

    # One row may hold an entry and an exit only if no run is short enough to contain both.
    run = ramping.shortest_run[owner]
    needed = (np.array(rising) < ramping.span - 1e-6).any(axis=2).sum(axis=0)
    entries = np.clip(needed[owner], 1, np.maximum(run - 1, 1))
    room = times(width, pick(place, size)) @ status.running
    entering = out_of_reach(rising, range(0, -periods, -1), entries) @ status.enters
    leaving = out_of_reach(falling, range(1, periods), run - entries) @ status.leaves
    varies = (width > 0) & ramping.fleet.committed[owner, None]
    lazy = name == "segment"
    model.at_most(name, amount, room - entering - leaving, where=varies, lazy=lazy)
    leaving = out_of_reach(falling, range(1, periods), run) @ status.leaves
    model.at_most(f"{name}_last", amount, room - leaving, where=varies & (run == 1)[:, None], lazy=lazy)
