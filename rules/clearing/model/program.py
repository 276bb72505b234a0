"""Collects cvxpy variables and constraints by name, and compiles them once into the matrices that HiGHS takes."""

from dataclasses import dataclass
from math import inf
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rules.clearing.model.units import Flags, Floats, Ints

Affine = Any
"""A cvxpy expression or an array. One over (things, periods) is flat, a thing's periods side by side."""


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x + offset` with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lazy: Flags  # Rows that the solver gets only when they are broken.
    penalty: Floats  # Above 0 for a soft row, which may be passed at this price.
    columns: dict[str, Ints]  # By variable, in its shape.
    rows: dict[str, Ints]  # By family of constraints.
    supply: sparse.csr_array  # With `supplied`, what is fed in at each bus in each period.
    supplied: Floats  # (buses, periods)

    def named(self, *names: str) -> Ints:
        """The columns of some variables, flat."""
        return np.concatenate([self.columns[name].ravel() for name in names if name in self.columns])


def times(factor: ArrayLike, expression: Affine) -> Affine:
    """The elementwise product of an array and a flat expression."""
    return sparse.diags_array(np.ravel(factor).astype(float), format="csr") @ expression


def pick(index: Ints, size: int) -> sparse.csr_array:
    """The matrix that takes these entries of a vector."""
    return sparse.csr_array((np.ones(len(index)), (np.arange(len(index)), index)), shape=(len(index), size))


def each_period(matrix: ArrayLike | sparse.sparray, periods: int) -> sparse.csr_array:
    """The matrix that applies this one to the things of a flat expression, period by period."""
    return sparse.kron(sparse.csr_array(matrix, dtype=float), sparse.eye_array(periods), format="csr")


class Formulation:
    """A model while it is being written."""

    def __init__(self) -> None:
        self.variables: dict[str, tuple[Affine, Floats, Floats, bool]] = {}
        self.constraints: dict[str, tuple[cp.Constraint, bool]] = {}
        self.penalties: dict[str, ArrayLike] = {}
        self.costs: list[Affine] = []

    def variable(
        self, name: str, upper: ArrayLike, lower: ArrayLike = 0, cost: ArrayLike = 0, integer: bool = False
    ) -> Affine:
        """A flat variable with an entry for each of `upper`. An infinite cost holds it at zero."""
        low, high, price = (np.array(part, float) for part in np.broadcast_arrays(lower, upper, cost))
        firm = np.isinf(price)
        variable = cp.Variable(high.size, name=name) if high.size else np.zeros(0)
        self.variables[name] = variable, low, np.where(firm, 0, high), integer
        self.pay(np.where(firm, 0, price), variable)
        return variable

    def pay(self, price: ArrayLike, amount: Affine) -> None:
        self.costs.append(np.ravel(price) @ amount)

    def at_most(
        self,
        name: str,
        left: Affine,
        right: Affine,
        where: ArrayLike | None = None,
        lazy: bool = False,
        penalty: ArrayLike = 0,
    ) -> None:
        """`left <= right`, in the entries that `where` marks. With a penalty, each may be passed at that price."""
        self.penalties[name] = penalty
        excess = left - right
        if where is not None:
            excess = pick(np.flatnonzero(where), excess.size) @ excess if np.any(where) else np.zeros(0)
        if excess.size:
            self.constraints[name] = _expression(excess) <= 0, lazy

    def equal(self, name: str, left: Affine, right: Affine) -> None:
        if (difference := left - right).size:
            self.constraints[name] = _expression(difference) == 0, False

    def compile(self, supply: Affine, periods: int) -> Program:
        """The program, with the matrix of one more expression: the supply at each bus."""
        probe = _expression(supply) == 0
        constraints = [constraint for constraint, _ in self.constraints.values()]
        problem = cp.Problem(cp.Minimize(sum(self.costs)), [*constraints, probe])
        data, _, inverse = problem.get_problem_data(cp.HIGHS, canon_backend=cp.SCIPY_CANON_BACKEND)
        stuffed, matrix, right = data["param_prob"], sparse.csr_array(data["A"]), data["b"]
        matrix.eliminate_zeros()
        ends = np.cumsum([constraint.size for constraint in stuffed.constraints])
        place = {c.id: np.arange(end - c.size, end) for c, end in zip(stuffed.constraints, ends, strict=True)}

        order = np.concatenate([place[constraint.id] for constraint in constraints])
        sizes = [constraint.size for constraint in constraints]
        columns = {
            name: stuffed.var_id_to_col[v.id] + np.arange(v.size).reshape(low.shape) if v.size else low.astype(int)
            for name, (v, low, _, _) in self.variables.items()
        }
        lower, upper, integer = np.zeros(len(data["c"])), np.zeros(len(data["c"])), np.zeros(len(data["c"]), bool)
        for name, (_, low, high, whole) in self.variables.items():
            lower[columns[name]], upper[columns[name]], integer[columns[name]] = low, high, whole
        return Program(
            cost=data["c"],
            offset=float(inverse[-1]["offset"]),
            lower=lower,
            upper=upper,
            integer=integer,
            matrix=matrix[order],
            row_lower=np.where(order < data["dims"].zero, right[order], -inf),
            row_upper=right[order],
            lazy=np.repeat([lazy for _, lazy in self.constraints.values()], sizes),
            penalty=np.concatenate(
                [
                    np.zeros(size) + self.penalties.get(name, 0)
                    for name, size in zip(self.constraints, sizes, strict=True)
                ]
            ),
            columns=columns,
            rows=dict(zip(self.constraints, np.split(np.arange(len(order)), np.cumsum(sizes)[:-1]), strict=True)),
            supply=matrix[place[probe.id]],
            supplied=-right[place[probe.id]].reshape(-1, periods),
        )


def _expression(value: Affine) -> cp.Expression:
    return value if isinstance(value, cp.Expression) else cp.Constant(value)
