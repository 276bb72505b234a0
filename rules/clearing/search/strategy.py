"""The search for a commitment within a proven gap.

It takes ever more costly steps and stops as soon as the gap is proven:

1. On a large day, an hourly sketch settles most units. The relaxation of the rest gives a schedule, and prices at which
   the whole problem falls apart by unit and yields a bound.
2. The whole relaxation, with cuts, gives a better bound, and a schedule from fixing what comes out whole.
3. A short branch and bound on that relaxation.
4. HiGHS gets the whole problem, with the best schedule so far.

Every bound comes from a relaxation of the whole problem, never from one with commitments fixed.
"""

from dataclasses import dataclass, replace
from math import inf
from time import monotonic

import highspy
import numpy as np

from rules.clearing.model.commitment import commitment_program
from rules.clearing.model.network import Grid, Limit
from rules.clearing.model.problem import Kind, Options, Proof
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Floats
from rules.clearing.search.branching import WHOLE, Tree
from rules.clearing.search.hourly_sketch import settled, sketch
from rules.clearing.search.restriction import Restriction, with_commitments
from rules.clearing.search.rounding_cuts import add_cuts, knapsacks
from rules.clearing.solver.highs import INFEASIBLE, make_integer
from rules.clearing.solver.live import Live
from rules.errors import DayclearError

SMALL, LARGE = 600, 2500
"""By open on-or-off choices: a small day is searched on towards optimality, and a large one is sketched first."""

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
        self.deadline = monotonic() + options.time_limit_s
        self.switching, self.grid, self.options, self.problem = switching, grid, options, switching.fleet.problem
        self.program = commitment_program(switching)
        self.on = self.program.columns["on"]
        self.choices = (self.program.lower < self.program.upper)[self.on].sum()
        self.size_mw = switching.fleet.high.max(axis=1) + 1
        self.limits: dict[Limit, None] = {}  # The network limits that any model has needed, in order.
        self.best: Candidate | None = None
        self.bound = -inf

    def run(self) -> Candidate | None:
        """The best schedule found, or None if there is none."""
        if (self.program.lower > self.program.upper).any():
            return None
        whole = Live(self.program, self.grid, self.problem.load_mw, self.problem.penalties.network)
        if self.choices > LARGE:
            self.start_from_sketch(whole)
        if not self.finished():
            if (x := self.relax(whole)) is None:
                return None
            tree = Tree(whole, x, self.on, self.program.lower[self.on], self.size_mw)
            self.round_off(x[self.on])
            self.grow(tree, whole=True)
        if not self.proven() and not self.out_of_time():
            self.solve_in_one_piece()
        return self.best

    def proven(self) -> bool:
        """The gap that was asked for holds."""
        return self.best is not None and self.proof().gap <= self.options.gap + 1e-9

    def allowance(self) -> float:
        """The distance from the bound to aim for. It ignores penalties, which would hide a poor choice of units."""
        money = abs(self.best.cost if self.best else self.bound)
        return money * (min(self.options.gap, 1e-7) if self.choices <= SMALL else self.options.gap)

    def out_of_time(self) -> bool:
        return self.best is not None and monotonic() > self.deadline

    def finished(self) -> bool:
        return self.best is not None and (self.best.objective - self.bound <= self.allowance() or self.out_of_time())

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def model_of(self, part: Restriction, lazy: bool = True) -> Live:
        program = replace(part.program, lazy=part.program.lazy & lazy)
        live = Live(program, self.grid, self.problem.load_mw, self.problem.penalties.network)
        live.add_limits(self.limits)
        return live

    def evaluate(self, on: Flags) -> Candidate | None:
        """The cheapest dispatch of a commitment under every constraint, or None if it breaks one."""
        part = with_commitments(self.switching, self.program, on, on)
        if part is None or (x := (live := self.model_of(part)).solve()) is None:
            return None
        self.limits |= dict.fromkeys(live.limits)
        x, slacks = part.expand(x), self.program.named(*SLACKS)
        overload = x[len(self.program.cost) :].sum()
        penalty = self.program.cost[slacks] @ x[slacks] + (live.penalty * overload if overload else 0)
        return Candidate(x[: len(self.program.cost)], on, live.objective, float(live.objective - penalty))

    def offer(self, on: Flags) -> None:
        candidate = self.evaluate(on)
        if candidate and (self.best is None or candidate.objective < self.best.objective):
            self.best = candidate
            self.options.progress(f"commitment: a schedule costs {candidate.cost * self.problem.period_hours:,.0f}")

    def start_from_sketch(self, whole: Live) -> None:
        if (sketched := sketch(self.problem, self.grid)) is None:
            return
        self.options.progress("commitment: refining an hourly sketch")
        on, limits = sketched
        self.limits |= dict.fromkeys(limits)
        for hours in SKETCH_MARGINS_H:
            if tree := self.relax_part(whole, *settled(self.switching, on, hours)):
                self.grow(tree, whole=False)
                return

    def relax_part(self, whole: Live, least: Flags, most: Flags) -> Tree | None:
        """Relax the unsettled commitments and bound the whole at their prices, freeing units that those prices move."""
        tree = None
        for _ in range(WIDENINGS):
            part = with_commitments(self.switching, self.program, least, most)
            if part is None or (x := (live := self.model_of(part)).solve()) is None:
                break
            self.limits |= dict.fromkeys(live.limits)
            tree = Tree(live, x, part.program.columns["on"], part.values[self.on], self.size_mw)
            bound, wanted = whole.bound_at_prices_of(live)
            self.raise_bound(bound)
            self.options.progress(f"commitment: the bound is {self.bound * self.problem.period_hours:,.0f}")
            if wanted is None or live.objective - self.bound < self.allowance() / 4:
                break
            least, most = least & (wanted[self.on] > 1 - WHOLE), most | (wanted[self.on] > WHOLE)
        return tree

    def relax(self, whole: Live) -> Floats | None:
        """The optimum of the whole relaxation, with cuts for as long as they lift it."""
        self.options.progress("commitment: solving the relaxation")
        x, rows, lifted = whole.solve(), knapsacks(self.program), inf
        for _ in range(CUT_ROUNDS):
            objective = whole.objective
            if x is None or lifted < 1e-5 * abs(objective) or not add_cuts(whole, x, *rows):
                break
            x = whole.solve()
            lifted = whole.objective - objective
        if x is not None:
            self.limits |= dict.fromkeys(whole.limits)
            self.raise_bound(whole.objective)
        return x

    def round_off(self, on: Floats) -> None:
        """Fix the commitments that are whole, and have HiGHS choose the others."""
        least, most = on > 1 - WHOLE, on > WHOLE
        if (least == most).all():
            self.offer(least)
        elif part := with_commitments(self.switching, self.program, least, most):
            self.integer_solve(part, PART_OPTIONS)

    def grow(self, tree: Tree, whole: bool) -> None:
        """Branch within a fixed effort, so that the result does not depend on the clock."""
        if not self.finished():
            self.options.progress("commitment: branching")
        retreats, rounded_at = TREE_SOLVES if self.choices <= SMALL else TREE_RETREATS, 0
        while not (self.finished() or tree.exhausted) and tree.solves < TREE_SOLVES and tree.retreats < retreats:
            tree.grow(self.allowance(), self.offer)
            self.limits |= dict.fromkeys(tree.live.limits)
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
        part = with_commitments(self.switching, self.program, self.program.lower[self.on], self.program.upper[self.on])
        while part is not None:
            known, bound = len(self.limits), self.integer_solve(part, {})
            if bound is None:
                return
            self.raise_bound(bound)
            if self.proven() or self.out_of_time():
                return
            if len(self.limits) == known:
                if self.best is None:
                    raise DayclearError("the solver's commitment does not hold when it is checked")
                return

    def integer_solve(self, part: Restriction, options: dict[str, int]) -> float | None:
        """Offer HiGHS's best commitment for a part. Returns its bound for that part, or None if it is infeasible."""
        model = self.model_of(part, lazy=False)
        highs = model.highs
        make_integer(highs, part.program.integer)
        for name, value in {"mip_rel_gap": self.options.gap * (0.1 if options else 1), **options}.items():
            highs.setOptionValue(name, value)
        if self.best and not options:
            highs.setSolution(model.size, np.arange(model.size, dtype=np.int32), self.best.x[part.kept])

        def check(event: highspy.HighsCallbackEvent) -> None:
            objective = event.data_out.mip_primal_bound
            late = self.out_of_time() or (not options and objective < inf and monotonic() > self.deadline)
            if late or (self.bound > -inf and objective - self.bound <= self.allowance()):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(check)
        if self.best:
            highs.setOptionValue("time_limit", max(self.deadline - monotonic(), 0.01))
        highs.run()
        if highs.getModelStatus() in INFEASIBLE:
            return None
        if highs.getSolution().value_valid:
            self.offer(part.expand(np.array(highs.getSolution().col_value))[self.on] > 0.5)
        return highs.getInfo().mip_dual_bound if part.program.integer.any() else model.objective

    def proof(self) -> Proof:
        assert self.best is not None
        hours, best = self.problem.period_hours, self.best
        distance = max(best.objective - self.bound, 0)
        gap = distance / max(abs(best.objective), 1)
        timed_out = gap > self.options.gap + 1e-9 and self.out_of_time()
        cost, penalty = best.cost * hours, (best.objective - best.cost) * hours
        return Proof(float(cost), float(penalty), float(cost - distance * hours), float(gap), bool(timed_out))
