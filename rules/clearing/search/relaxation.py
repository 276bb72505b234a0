"""The commitment program's linear relaxations, each of which starts from what the earlier ones have shown."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.ndimage import maximum_filter1d

from rules.clearing.model.commitment import commitment_program
from rules.clearing.model.constraints.price_steps import PriceSteps
from rules.clearing.model.network import Grid, Limit
from rules.clearing.model.program import Program
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import TOLERANCE_MW, Flags, Floats
from rules.clearing.search.merit_order import merit_order
from rules.clearing.search.restriction import COUPLING, Restriction, with_commitments
from rules.clearing.search.start_matching import StartMatching
from rules.clearing.solver.highs import add_rows
from rules.clearing.solver.live import Live

NEAR_PRICE = 0.02
"""A step in an offer is loaded at once if it is within this part of the price that the unit is expected to face."""


class Cut(NamedTuple):
    """`row @ x <= limit` holds for every schedule, in the columns of the whole program."""

    row: sparse.csr_array
    limit: float
    ties_units: bool


class CommitmentModel:
    """The whole program, and what is known so far of the rows that matter. None of that can change an optimum."""

    def __init__(self, switching: Switching, grid: Grid, deadline: float = inf) -> None:
        self.switching, self.grid, self.problem, self.deadline = switching, grid, switching.fleet.problem, deadline
        self.program, self.steps = commitment_program(switching), PriceSteps(switching.fleet)
        self.on = self.program.columns["on"]
        self.matching = StartMatching(switching, self.program)
        self.limits: dict[Limit, None] = {}  # In order.
        self.cuts: list[Cut] = []
        self.binding = np.zeros(len(self.program.lazy), bool)
        on, price = merit_order(switching)
        # A unit needs some time to climb from its minimum, and to come down to it.
        self.expected_on: Floats = maximum_filter1d(on.astype(float), 2 * switching.fleet.periods_in(1) + 1)
        self.expected_price: Floats = np.broadcast_to(price, on.shape)

    def relax(self, least: ArrayLike = 0, most: ArrayLike = 1, near: float = NEAR_PRICE) -> "Relaxation | None":
        """With each unit on at least and at most as given. None if that is plainly infeasible."""
        steps, rows = self.steps, self.program.rows.get("price_steps", np.zeros(0, int))
        price, loaded = self.expected_price.ravel()[steps.place], self.binding.copy()
        margin = near * np.abs(price).clip(1)
        loaded[rows] = (steps.price_below - margin <= price) & (price <= steps.price_above + margin)
        program = _seen_from_beyond(
            replace(self.program, lazy=self.program.lazy & ~loaded), rows[steps.price_above <= price]
        )
        part = with_commitments(self.switching, program, least, most)
        return Relaxation(self, part) if part else None


def _seen_from_beyond(program: Program, rows: np.ndarray) -> Program:
    """The same program with these soft rows turned round, by max(0, y) = y + max(0, -y)."""
    sign, paid = np.ones(len(program.lazy)), np.zeros(len(program.lazy))
    sign[rows], paid[rows] = -1, program.penalty[rows]
    matrix = program.matrix.copy()
    matrix.data *= np.repeat(sign, np.diff(matrix.indptr))
    return replace(
        program,
        cost=program.cost + paid @ program.matrix,
        offset=program.offset - float(paid[rows] @ program.row_upper[rows]),
        matrix=matrix,
        row_upper=sign * program.row_upper,
    )


class Relaxation(Live):
    """A part of the commitment program in the solver, with the model's cuts."""

    def __init__(self, model: CommitmentModel, part: Restriction) -> None:
        super().__init__(part.program, model.grid, model.problem.load_mw, model.problem.penalties.network)
        self.model, self.part, self.deadline = model, part, model.deadline
        self.is_open = bool(part.kept[model.on].any())
        self.cut_rows: list[int] = []
        self.catch_up()

    def catch_up(self) -> None:
        """Take the network limits and cuts that the model has gained."""
        self.add_limits(self.model.limits)
        if self.is_open and (new := self.model.cuts[len(self.cut_rows) :]):
            matrix = sparse.vstack([cut.row for cut in new], format="csr")
            upper = np.array([cut.limit for cut in new]) - matrix @ self.part.values
            self.cut_rows += range(self.highs.getNumRow(), self.highs.getNumRow() + len(new))
            add_rows(self.highs, matrix[:, np.flatnonzero(self.part.kept)], np.full(len(new), -inf), upper)

    def add_broken_rows(self, x: Floats) -> bool:
        added, known = super().add_broken_rows(x), len(self.cut_rows)
        if self.is_open:
            if known == len(self.model.cuts):
                self.model.cuts += [Cut(row, 0, False) for row in self.model.matching.cuts(self.part.expand(x))]
            self.catch_up()
        return added or len(self.cut_rows) > known

    def commitments(self, x: Floats) -> Floats:
        return self.part.expand(x)[self.model.on]

    def teach(self, x: Floats) -> None:
        """Let later relaxations start from this solution."""
        model, program, duals = self.model, self.model.program, self.duals()
        model.limits |= dict.fromkeys(self.limits)
        row_duals = np.zeros(len(program.lazy))
        row_duals[self.part.rows] = np.where(self.row_of >= 0, duals[self.row_of], 0)
        model.binding |= row_duals != 0

        congestion = np.zeros(self.supplied.shape)
        for limit, (row, _) in self.limits.items():
            congestion[:, limit.period] += duals[row] * self.grid.row(limit)[0]
        shared = np.concatenate([program.rows[name] for name in COUPLING if name in program.rows])
        earned = row_duals[shared] @ program.matrix[shared] + congestion.ravel() @ program.supply
        point, above, steps = self.part.expand(x), program.columns["above"], model.steps
        model.expected_on = point[model.on][:, : above.shape[1]]

        # A ramp can hold a running unit away from where the price would put it; its own segment is the better guide.
        price, on = earned[above].ravel(), model.expected_on.ravel()[steps.place]
        beyond = point[above].ravel()[steps.place] - steps.mw * on
        passed: Flags = beyond > TOLERANCE_MW
        np.maximum.at(price, steps.place[passed], steps.price_above[passed])
        np.minimum.at(price, steps.place[beyond < -TOLERANCE_MW], steps.price_below[beyond < -TOLERANCE_MW])
        model.expected_price = price.reshape(above.shape)
