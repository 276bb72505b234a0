"""The search for a commitment within a proven gap.

It takes ever more costly steps and stops as soon as the gap is proven:

1. On a large day, an hourly sketch settles most units. The relaxation of the rest gives a schedule, and prices at which
   the whole problem falls apart by unit and yields a bound.
2. The whole relaxation, with cuts, gives a better bound, and a schedule from fixing what comes out whole.
3. A short branch and bound on that relaxation.
4. HiGHS gets the whole problem, with the best schedule so far.

Every bound comes from a relaxation of the whole problem, never from one with commitments fixed.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from time import monotonic

import highspy
import numpy as np

from rules.clearing.model.network import Grid
from rules.clearing.model.problem import Kind, Options, Proof
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Floats
from rules.clearing.search.branching import WHOLE, Tree
from rules.clearing.search.hourly_sketch import settled, sketch
from rules.clearing.search.last_resort import nearest_commitment
from rules.clearing.search.relaxation import CommitmentModel, Relaxation
from rules.clearing.search.rounding_cuts import Knapsacks
from rules.clearing.search.unit_bound import bound_at_prices
from rules.clearing.search.warm_start import start_from
from rules.clearing.solver.highs import INFEASIBLE, OutOfTime, Status, make_integer, run_until
from rules.errors import DayclearError

SMALL, LARGE = 600, 2500
"""By open on-or-off choices: a small day is searched on towards optimality, and a large one is sketched first."""

WRAPPING_UP = 12
"""What follows the search takes up to this many times as long as building its model."""

SKETCH_MARGINS_H = (1, 8)
WIDENINGS, CUT_ROUNDS = 4, 8
TREE_SOLVES, TREE_RETREATS, ROUND_OFF_EVERY = 400, 25, 30
PART_OPTIONS = {
    "mip_max_nodes": 50,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
SLACKS = (Kind.CURTAILMENT, Kind.SHORTAGE, Kind.SURPLUS, Kind.RESERVE_UP, Kind.RESERVE_DOWN, "group_min", "group_max")


@dataclass(frozen=True)
class Candidate:
    """A schedule that meets every constraint, with its money an hour."""

    x: Floats
    on: Flags
    objective: float
    cost: float  # The objective without penalties.


class CommitmentSearch:
    """One day's search. `best` is the best schedule so far, and `bound` holds for the whole problem."""

    def __init__(self, switching: Switching, grid: Grid, options: Options) -> None:
        started = monotonic()
        self.switching, self.grid, self.options, self.problem = switching, grid, options, switching.fleet.problem
        self.model = CommitmentModel(switching, grid)
        self.program = program = self.model.program
        self.time_limit = started + options.time_limit_s
        self.model.deadline = self.time_limit - min(WRAPPING_UP * (monotonic() - started), options.time_limit_s / 2)
        self.choices = (program.lower < program.upper)[self.model.on].sum()
        self.size_mw = switching.fleet.high.max(axis=1) + 1
        self.best: Candidate | None = None
        self.bound = program.offset + float(program.cost @ np.where(program.cost < 0, program.upper, program.lower))
        self.cut_off = False

    def run(self) -> Candidate | None:
        """The best schedule found, or None if there is none."""
        if (self.program.lower > self.program.upper).any():
            return None
        try:
            self.take_steps()
        except OutOfTime:
            self.cut_off, self.model.deadline = True, inf
            if self.best is None:
                self.take_any_schedule()
        return self.best

    def take_steps(self) -> None:
        if self.choices > LARGE:
            self.start_from_sketch()
        if not self.finished():
            self.options.progress("commitment: solving the relaxation")
            if self.whole is None or (x := self.solve_with_cuts(self.whole)) is None:
                return
            self.raise_bound(self.whole.objective)
            tree = self.tree_of(self.whole, x)
            self.round_off(self.whole.commitments(x))
            self.grow(tree, whole=True)
        if not self.proven():
            self.solve_in_one_piece()

    def take_any_schedule(self) -> None:
        self.options.progress("commitment: out of time, so taking the schedule nearest to hand")
        if (on := nearest_commitment(self.model)) is not None:
            self.offer(on)
        while self.best is None and (whole := self.model.relax()):
            known = len(self.model.limits)
            if self.integer_solve(whole, {"mip_max_improving_sols": 1}) is None or len(self.model.limits) == known:
                return

    @cached_property
    def whole(self) -> Relaxation | None:
        return self.model.relax()

    @cached_property
    def knapsacks(self) -> Knapsacks:
        return Knapsacks(self.program)

    def proven(self) -> bool:
        """The gap that was asked for holds."""
        return self.best is not None and self.proof().gap <= self.options.gap + 1e-9

    def allowance(self) -> float:
        """The distance from the bound to aim for. It ignores penalties, which would hide a poor choice of units."""
        money = abs(self.best.cost if self.best else self.bound)
        return money * (min(self.options.gap, 1e-7) if self.choices <= SMALL else self.options.gap)

    def finished(self) -> bool:
        return self.best is not None and self.best.objective - self.bound <= self.allowance()

    def raise_bound(self, bound: float) -> None:
        worth_telling = bound - self.bound > 1e-4 * abs(bound)
        self.bound = max(self.bound, bound)
        if worth_telling:
            self.tell()

    def tell(self) -> None:
        if self.best is None:
            self.options.progress(f"commitment: no schedule yet, bound {self.bound * self.problem.period_hours:,.0f}")
            return
        proof = self.proof()
        cost, bound = proof.cost + proof.penalty, proof.bound + proof.penalty
        self.options.progress(f"commitment: best cost {cost:,.0f}, bound {bound:,.0f}, gap {proof.gap:.3%}")

    def evaluate(self, on: Flags) -> Candidate | None:
        """The cheapest dispatch of a commitment under every constraint, or None if it breaks one."""
        if (live := self.model.relax(on, on)) is None:
            return None
        live.deadline = inf  # A commitment in hand is worth the moment that it takes.
        if (x := live.solve()) is None:
            return None
        self.model.limits |= dict.fromkeys(live.limits)
        point, slacks, overload = live.part.expand(x), self.program.named(*SLACKS), live.overload_mw(x)
        penalty = self.program.cost[slacks] @ point[slacks] + (live.penalty * overload if overload else 0)
        return Candidate(point, on, live.objective, float(live.objective - penalty))

    def offer(self, on: Flags) -> None:
        candidate = self.evaluate(on)
        if candidate and (self.best is None or candidate.objective < self.best.objective):
            self.best = candidate
            self.tell()

    def start_from_sketch(self) -> None:
        if (on := sketch(self.model)) is None:
            return
        self.options.progress("commitment: refining an hourly sketch")
        for hours in SKETCH_MARGINS_H:
            if tree := self.relax_part(*settled(self.switching, on, hours)):
                self.grow(tree, whole=False)
                return

    def relax_part(self, least: Flags, most: Flags) -> Tree | None:
        """Relax the unsettled commitments and bound the whole at their prices, freeing units that those prices move."""
        tree, narrower = None, None
        for _ in range(WIDENINGS):
            if (part := self.model.relax(least, most)) is None:
                break
            if narrower:
                start_from(part, *narrower)
            if (x := part.solve()) is None:
                break
            narrower = part, x
            part.teach(x)
            tree = self.tree_of(part, x)
            assert self.whole is not None
            bound, wanted = bound_at_prices(self.whole, part)
            self.raise_bound(bound)
            if wanted is None or part.objective - self.bound < self.allowance() / 4:
                break
            least, most = least & (wanted > 1 - WHOLE), most | (wanted > WHOLE)
        return tree

    def solve_with_cuts(self, live: Relaxation) -> Floats | None:
        """The optimum of a relaxation, with rounding cuts for as long as they lift it."""
        x, lifted = live.solve(), inf
        for _ in range(CUT_ROUNDS):
            objective = live.objective
            if x is None or lifted < 1e-5 * abs(objective) or not (cuts := self.knapsacks.cuts(live.part.expand(x))):
                break
            self.model.cuts += cuts
            live.catch_up()
            x = live.solve()
            lifted = live.objective - objective
        if x is not None:
            live.teach(x)
        return x

    def tree_of(self, live: Relaxation, x: Floats) -> Tree:
        return Tree(live, x, live.program.columns["on"], live.part.values[self.model.on], self.size_mw)

    def round_off(self, on: Floats) -> None:
        """Fix the commitments that are whole, and have HiGHS choose the others."""
        least, most = on > 1 - WHOLE, on > WHOLE
        if (least == most).all():
            self.offer(least)
        elif not self.finished() and (part := self.model.relax(least, most)):
            self.integer_solve(part, {"mip_rel_gap": self.options.gap / 10, **PART_OPTIONS})

    def grow(self, tree: Tree, whole: bool) -> None:
        """Branch within a fixed effort, so that the result does not depend on the clock."""
        if not self.finished():
            self.options.progress("commitment: branching")
        retreats, rounded_at = TREE_SOLVES if self.choices <= SMALL else TREE_RETREATS, 0
        while not (self.finished() or tree.exhausted) and tree.solves < TREE_SOLVES and tree.retreats < retreats:
            self.model.limits |= dict.fromkeys(tree.live.limits)
            tree.grow(self.allowance(), self.offer)
            if tree.current and tree.current.on is not None:
                self.model.expected_on = tree.current.on[:, : self.problem.periods]
            if not whole and self.proven():
                return
            if whole and self.best:
                self.raise_bound(min(tree.bound, self.best.objective))
            if whole and tree.current and tree.solves >= rounded_at + ROUND_OFF_EVERY and not self.proven():
                assert tree.current.on is not None
                self.round_off(tree.current.on)
                rounded_at = tree.solves

    def solve_in_one_piece(self) -> None:
        """The whole problem, again whenever HiGHS's answer breaks a network limit that it did not have."""
        self.options.progress("commitment: handing the whole problem to HiGHS")
        while (whole := self.model.relax()) is not None:
            known = len(self.model.limits)
            if self.integer_solve(whole, {"mip_rel_gap": self.options.gap}, whole=True) is None or self.proven():
                return
            if len(self.model.limits) == known:
                if self.best is None:
                    raise DayclearError("the solver's commitment does not hold when it is checked")
                return

    def integer_solve(self, live: Relaxation, options: dict[str, float], whole: bool = False) -> float | None:
        """Offer HiGHS's best commitment for a part. Returns its bound for that part, or None if it is infeasible."""
        highs, integer = live.highs, live.program.integer
        live.add_lazy(np.flatnonzero(live.program.lazy))
        make_integer(highs, integer)
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if self.best and whole:
            highs.setSolution(live.size, np.arange(live.size, dtype=np.int32), self.best.x[live.part.kept])

        def check(event: highspy.HighsCallbackEvent) -> None:
            found = event.data_out
            if whole:
                self.raise_bound(min(found.mip_dual_bound, found.mip_primal_bound))
            if found.mip_primal_bound - self.bound <= self.allowance():
                event.interrupt()

        highs.cbMipInterrupt.subscribe(check)
        if (status := run_until(highs, self.model.deadline)) in INFEASIBLE:
            return None
        if highs.getSolution().value_valid:
            self.offer(live.commitments(np.array(highs.getSolution().col_value)) > 0.5)
        bound = highs.getInfo().mip_dual_bound if integer.any() else live.objective
        if whole and (integer.any() or status == Status.kOptimal):
            self.raise_bound(bound)
        if status == Status.kTimeLimit:
            raise OutOfTime
        return bound

    def proof(self) -> Proof:
        assert self.best is not None
        hours, best = self.problem.period_hours, self.best
        distance = max(best.objective - self.bound, 0)
        gap = distance / max(abs(best.objective), 1)
        cost, penalty = best.cost * hours, (best.objective - best.cost) * hours
        return Proof(float(cost), float(penalty), float(cost - distance * hours), float(gap), self.cut_off)
