"""Cuts that stop the relaxation from covering a peak, or fitting under a valley, with a fraction of a unit.

Adding a period's balance to its reserve or output limits leaves a knapsack over the commitments. Mixed-integer
rounding (Marchand and Wolsey) turns that into an inequality which every schedule meets and the relaxation does not.
"""

import numpy as np
from scipy import sparse

from rules.clearing.model.problem import Kind
from rules.clearing.model.program import Program, each_period, pick
from rules.clearing.model.units import Flags, Floats
from rules.clearing.search.relaxation import Cut

LEAST_DEPTH = 1e-3


class Knapsacks:
    """Sums of the program's rows in which committed units' output cancels, as `matrix @ x <= limits`."""

    def __init__(self, program: Program) -> None:
        size, above = len(program.lazy), program.columns["above"]
        rows = {name: pick(index, size) for name, index in program.rows.items()}
        balance, sums = rows["balance"], []
        if "maximum" in rows:
            owners = (rows["maximum"] @ program.matrix)[:, above.ravel()].T
            maxima = each_period(np.ones((1, len(above))), above.shape[1]) @ owners @ rows["maximum"]
            sums.append(maxima + rows.get("ramping_reserve", 0 * balance) - balance)
        if Kind.RESERVE_UP in rows:
            sums.append(rows[Kind.RESERVE_UP] - balance)
        sums += [balance, rows[Kind.RESERVE_DOWN] + balance] if Kind.RESERVE_DOWN in rows else [balance]
        weights = sparse.vstack(sums, format="csr")
        self.program, self.matrix, self.limits = program, weights @ program.matrix, weights @ program.row_upper

    def cuts(self, x: Floats) -> list[Cut]:
        """The deepest cut from each knapsack that the point breaks."""
        program, matrix, cuts = self.program, self.matrix, []
        for row, limit in enumerate(self.limits):
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            at = matrix.indices[entries]
            cut = _rounded(
                matrix.data[entries], limit, x[at], program.lower[at], program.upper[at], program.integer[at]
            )
            if cut:
                used = cut[0] != 0
                cuts.append(Cut(sparse.csr_array((cut[0][used], at[used], [0, used.sum()]), (1, len(x))), cut[1], True))
        return cuts


def _rounded(
    weight: Floats, limit: float, x: Floats, lower: Floats, upper: Floats, integer: Flags
) -> tuple[Floats, float] | None:
    """The deepest rounding of `weight @ x <= limit`, with each variable measured from its nearer bound."""
    fractional = np.flatnonzero(integer & (np.minimum(x - lower, upper - x) > 1e-4) & (np.abs(weight) > 1))
    if not len(fractional):
        return None
    best, deepest = None, LEAST_DEPTH
    nearer = np.where(upper - x < x - lower, -1, 1)
    for sign in (nearer, np.where(np.isin(np.arange(len(x)), fractional), -nearer, nearer)):
        origin = np.where(sign < 0, upper, lower)
        for divisor in np.unique(np.abs(weight[fractional])):
            scaled, room = sign * weight / divisor, (limit - weight @ origin) / divisor
            if not 0.01 < (part := room % 1) < 0.99 or abs(room) > 1e4:
                continue
            whole = np.floor(scaled) + np.maximum(scaled % 1 - part, 0) / (1 - part)
            cut = sign * np.where(integer, whole, np.minimum(scaled, 0) / (1 - part))
            bound = np.floor(room) + cut @ origin + 1e-9
            if (depth := (cut @ x - bound) / max(np.linalg.norm(cut[integer]), 1)) > deepest:
                best, deepest = (cut * divisor, bound * divisor), depth
    return best
