"""A bound on the whole problem from paying a solved part's prices for the rows that tie units together.

Any prices give a true bound (Lagrangian relaxation), and the units then fall apart, so it takes little time.
"""

from math import inf

import numpy as np

from rules.clearing.model.units import Floats
from rules.clearing.search.relaxation import Relaxation


def bound_at_prices(whole: Relaxation, part: Relaxation) -> tuple[float, Floats | None]:
    """The bound, and how far each unit is on at those prices. `whole` is left close to its own optimum."""
    whole.add_limits(part.limits)
    whole.catch_up()
    pairs = [
        pair
        for name, rows in part.program.rows.items()
        for pair in zip(whole.row_of[whole.program.rows[name]], part.row_of[rows], strict=True)
    ]
    pairs += [(whole.limits[limit][0], row) for limit, (row, _) in part.limits.items()]
    cuts = zip(whole.model.cuts, whole.cut_rows, part.cut_rows, strict=False)
    pairs += [(own, theirs) for cut, own, theirs in cuts if cut.ties_units]
    rows, theirs = np.array(pairs, np.int32).T.copy()
    count, first, free = len(rows), whole.highs.getNumCol(), np.full(len(rows), inf)
    whole.highs.addCols(count, part.duals()[theirs], -free, free, count, np.arange(count), rows, np.ones(count))
    while (x := whole.run()) is not None and whole.add_broken_rows(x):
        pass
    bound = -inf if x is None else whole.objective
    whole.set_bounds(first + np.arange(count), 0, 0)
    return bound, None if x is None else whole.commitments(x)
