"""Output limits (出力上下限), which follow the ramp from a start and to a stop. Fujian 2026, 附录五(四)."""

import numpy as np
from scipy import sparse

from rules.clearing.model.constraints.ramps import Ramping
from rules.clearing.model.constraints.start_stop_curves import Status
from rules.clearing.model.program import Affine, Formulation, pick, times
from rules.clearing.model.units import Flags, Floats, Ints


def output_limits(model: Formulation, ramping: Ramping, status: Status, above: Affine, spare: Affine | None) -> None:
    """Output above the minimum <= its span x running, less what a ramp puts out of reach."""
    fleet, units = ramping.fleet, np.arange(len(ramping.span))
    varies = (ramping.span > 0) & fleet.committed[:, None]
    if not varies.any():
        return
    falling = ramping.until_leaving() if spare is None else [np.broadcast_to(ramping.stop_room[:, None], fleet.shape)]
    room, last = within_reach(ramping, status, units, ramping.span, varies, ramping.since_entering(), falling)
    amount = pick(np.flatnonzero(varies), varies.size) @ (above if spare is None else above + spare)
    model.at_most("maximum", amount, room)
    model.at_most("maximum_last", amount, last, where=ramping.shortest_run[np.nonzero(varies)[0]] == 1)


def within_reach(
    ramping: Ramping,
    status: Status,
    owner: Ints,
    width: Floats,
    wanted: Flags,
    rising: list[Floats],
    falling: list[Floats],
) -> tuple[Affine, Affine]:
    """How much a unit can give of the first `width` MW above its minimum, for the `wanted` entries.

    The second limit counts only the way to a stop; it adds something where a run can be one period long.
    """
    periods, size = width.shape[1], ramping.span.size
    row, period = np.nonzero(wanted)
    unit, mw = owner[row], width[wanted]
    place = unit * periods + period

    def out_of_reach(reach: list[Floats], offsets: range, terms: Ints) -> sparse.csr_array:
        matrix = sparse.csr_array((len(place), size))
        for lag, (most, offset) in enumerate(zip(reach, offsets, strict=False)):
            lost = mw - np.clip(most[unit, period], 0, mw)
            rows = np.flatnonzero((lost > 1e-6) & (period + offset >= 0) & (period + offset < periods) & (lag < terms))
            matrix += sparse.csr_array((lost[rows], (rows, place[rows] + offset)), matrix.shape)
        return matrix

    # One row may hold an entry and an exit only if no run is short enough to contain both.
    run = ramping.shortest_run[unit]
    needed = (np.array(rising) < ramping.span - 1e-6).any(axis=2).sum(axis=0)
    entries = np.clip(needed[unit], 1, np.maximum(run - 1, 1))
    room = times(mw, pick(place, size)) @ status.running
    entering = out_of_reach(rising, range(0, -periods, -1), entries) @ status.enters
    leaving = out_of_reach(falling, range(1, periods), run - entries) @ status.leaves
    return room - entering - leaving, room - out_of_reach(falling[:1], range(1, periods), run) @ status.leaves
