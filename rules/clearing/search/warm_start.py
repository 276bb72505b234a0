"""Starts a relaxation from the basis of a narrower one, so that freeing a few units does not mean solving anew."""

import highspy
import numpy as np

from rules.clearing.model.units import Flags, Floats
from rules.clearing.search.relaxation import Relaxation
from rules.clearing.solver.live import BROKEN_MW

_STATUSES = (highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kUpper, highspy.HighsBasisStatus.kBasic)
_LOWER, _UPPER, _BASIC = range(3)


def start_from(wide: Relaxation, narrow: Relaxation, x: Floats) -> None:
    """`x` is the narrower one's solution, which its solver still holds. HiGHS mends whatever does not fit."""
    basic_column, basic_row = _basis(narrow)
    tight = np.zeros(len(wide.model.program.lazy), bool)
    has_slack = (narrow.slack_of >= 0) & basic_column[narrow.slack_of]
    tight[narrow.part.rows] = (narrow.row_of >= 0) & ~basic_row[narrow.row_of] & ~has_slack
    program, tight, point = wide.program, tight[wide.part.rows], narrow.part.expand(x)[wide.part.kept]
    passed = (program.penalty > 0) & (program.matrix @ point - program.row_upper > BROKEN_MW) & ~tight
    wide.add_lazy(np.flatnonzero(tight | passed))

    was_basic = np.zeros(len(wide.part.kept), bool)
    was_basic[narrow.part.kept] = basic_column[: narrow.size]
    columns, rows = np.full(wide.highs.getNumCol(), _LOWER), np.full(wide.highs.getNumRow(), _BASIC)
    columns[: wide.size] = np.where(was_basic[wide.part.kept], _BASIC, program.upper - point < point - program.lower)
    columns[wide.slack_of[passed]], rows[wide.row_of[tight | passed]] = _BASIC, _UPPER
    duals = narrow.duals()
    for limit, (row, slack) in narrow.limits.items():
        own_row, own_slack = wide.limits[limit]
        rows[own_row] = _BASIC if basic_row[row] else _LOWER if duals[row] > 0 else _UPPER
        columns[own_slack : own_slack + 2] = np.where(basic_column[slack : slack + 2], _BASIC, _LOWER)
    for own_row, row in zip(wide.cut_rows, narrow.cut_rows, strict=False):
        rows[own_row] = _BASIC if basic_row[row] else _UPPER

    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = ([_STATUSES[code] for code in side.tolist()] for side in (columns, rows))
    basis.alien = True
    wide.highs.setBasis(basis)


def _basis(live: Relaxation) -> tuple[Flags, Flags]:
    """Which columns and rows are basic."""
    _, basic = live.highs.getBasicVariables()  # type: ignore[attr-defined]
    columns, rows = np.zeros(live.highs.getNumCol(), bool), np.zeros(live.highs.getNumRow(), bool)
    columns[basic[basic >= 0]], rows[-1 - basic[basic < 0]] = True, True
    return columns, rows
