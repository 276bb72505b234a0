"""The much smaller program that is left when some variables are fixed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rules.clearing.model.problem import Kind
from rules.clearing.model.program import Program
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Floats, Ints, before

SLIGHT = 1e-9
SYSTEM_ROWS = ("balance", Kind.RESERVE_UP, Kind.RESERVE_DOWN, "ramping_reserve")
COUPLING = (*SYSTEM_ROWS, "group_min", "group_max")
"""The families of rows that tie units together."""


@dataclass(frozen=True)
class Restriction:
    """A program over the columns that `kept` marks; the others stand at `values`."""

    program: Program
    kept: Flags
    values: Floats
    rows: Ints  # Where each of its rows is in the whole program.

    def expand(self, x: Floats) -> Floats:
        """A point of the small program as one of the whole."""
        whole = self.values.copy()
        whole[self.kept] = x[: len(self.program.cost)]
        return whole


def with_commitments(switching: Switching, program: Program, least: ArrayLike, most: ArrayLike) -> Restriction | None:
    """The commitment program with each unit on at least and at most as given. None if that is plainly infeasible."""
    lower, upper, columns, today = program.lower.copy(), program.upper.copy(), program.columns, switching.periods
    least, most = np.maximum(least, lower[columns["on"]]), np.minimum(most, upper[columns["on"]])
    lower[columns["on"]], upper[columns["on"]] = least, most
    starts, stops = switching.starts, switching.stops
    can_start = np.minimum(most, 1 - before(least, switching.was_on))[starts.unit, starts.period.clip(0)]
    upper[columns["start"]] = np.maximum(can_start, starts.certain)
    upper[columns["stop"]] = np.minimum(1 - least, before(most, switching.was_on))[stops.unit, stops.period]
    if (least == most).all():
        for name, made in zip(("start", "stop"), switching.events(least > 0), strict=True):
            lower[columns[name]], upper[columns[name]] = np.maximum(lower[columns[name]], made), made
    for name in {"above", "spare"} & columns.keys():
        upper[columns[name]] *= most[:, :today]
    return None if (lower > upper).any() else _restricted(program, lower, upper)


def _restricted(program: Program, lower: Floats, upper: Floats) -> Restriction | None:
    """Drop fixed columns and rows that cannot bind, and turn rows of one column into bounds. None if infeasible."""
    kept, coupling = lower < upper, np.zeros(len(program.lazy), bool)
    kept[program.named(Kind.SHORTAGE, Kind.SURPLUS)] = True
    for name in COUPLING:
        coupling[program.rows.get(name, [])] = True
    values = np.where(kept, 0, lower)
    matrix, shift = program.matrix[:, np.flatnonzero(kept)], program.matrix @ values
    row_lower, row_upper = program.row_lower - shift, program.row_upper - shift
    lower, upper, entries = lower[kept], upper[kept], np.diff(matrix.indptr)

    soft = program.penalty > 0
    single = np.flatnonzero((entries == 1) & ~coupling & ~soft)
    column, factor = matrix.indices[matrix.indptr[single]], matrix.data[matrix.indptr[single]]
    ends = np.sort([row_lower[single] / factor, row_upper[single] / factor], axis=0)
    np.maximum.at(lower, column, ends[0])
    np.minimum.at(upper, column, ends[1])
    empty = (entries == 0) & ~coupling & ~soft
    if (lower > upper + 1e-6).any() or (row_lower[empty] > 1e-6).any() or (row_upper[empty] < -1e-6).any():
        return None
    lower = np.where(upper - lower < SLIGHT, upper, lower)

    most = matrix.maximum(0) @ upper.clip(max=1e12) + matrix.minimum(0) @ lower
    needed = coupling | (entries > 1 - soft) & ((most > row_upper + SLIGHT) | (row_lower > -np.inf))
    passed = soft & (entries == 0) & (row_upper < 0)
    new_column, new_row = np.where(kept, np.cumsum(kept) - 1, -1), np.cumsum(needed) - 1
    smaller = replace(
        program,
        cost=program.cost[kept],
        offset=program.offset + float(program.cost @ values - program.penalty[passed] @ row_upper[passed]),
        lower=lower,
        upper=upper,
        integer=program.integer[kept],
        matrix=matrix[np.flatnonzero(needed)],
        row_lower=row_lower[needed],
        row_upper=row_upper[needed],
        lazy=program.lazy[needed],
        penalty=program.penalty[needed],
        columns={name: new_column[program.columns[name]] for name in ("on", Kind.SHORTAGE, Kind.SURPLUS)},
        rows={name: new_row[program.rows[name]] for name in COUPLING if name in program.rows},
        supply=program.supply[:, np.flatnonzero(kept)],
        supplied=program.supplied + (program.supply @ values).reshape(program.supplied.shape),
    )
    return Restriction(smaller, kept, values, np.flatnonzero(needed))
