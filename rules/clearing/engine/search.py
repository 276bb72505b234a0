"""The search for a commitment within a proven gap.

The relaxation gives a bound for the whole problem. Commitments that come out whole in it are then fixed, which leaves
a small integer problem whose schedule is usually within the gap. Only if it is not does HiGHS get the whole problem.
"""

from dataclasses import dataclass, replace
from math import inf
from time import monotonic

import highspy
import numpy as np

from rules.clearing.engine.commitment import commitment_program
from rules.clearing.engine.fleet import Flags, Floats
from rules.clearing.engine.grid import Grid
from rules.clearing.engine.live import INFEASIBLE, Live, make_integer
from rules.clearing.engine.problem import Kind, Options, Proof
from rules.clearing.engine.program import Program
from rules.clearing.engine.switching import Switching

WHOLE = 1e-6
SMALL = 600
"""Up to this many open on-or-off choices, a day is solved to optimality whatever gap is asked for."""

PENALISED = (
    Kind.CURTAILMENT,
    Kind.SHORTAGE,
    Kind.SURPLUS,
    Kind.RESERVE_UP,
    Kind.RESERVE_DOWN,
    "group_min",
    "group_max",
)


@dataclass(frozen=True)
class Candidate:
    """A schedule that meets every constraint, with its money an hour."""

    x: Floats
    on: Flags
    objective: float
    cost: float


class Search:
    """One day's search. `best` is the best schedule so far, and `bound` holds for the whole problem."""

    def __init__(self, switching: Switching, grid: Grid, options: Options) -> None:
        self.deadline = monotonic() + options.time_limit_s
        self.switching, self.options, self.problem = switching, options, switching.fleet.problem
        self.program = commitment_program(switching)
        self.live = Live(self.program, grid, self.problem.load_mw, self.problem.penalties.network)
        self.on = self.program.columns["on"]
        small = (self.program.lower < self.program.upper)[self.on].sum() <= SMALL
        self.gap = min(options.gap, 1e-7) if small else options.gap
        self.best: Candidate | None = None
        self.bound = -inf

    def run(self) -> Candidate | None:
        """The best schedule found, or None if there is none."""
        self.options.progress("commitment: solving the relaxation")
        relaxed = self.live.solve() if (self.program.lower <= self.program.upper).all() else None
        if relaxed is None:
            return None
        self.bound = self.live.objective
        on = relaxed[self.on]
        whole = np.abs(on - on.round()) < WHOLE
        if whole.all():
            self.offer(self.evaluate(on > 0.5))
        if not self.finished():
            self.branch(whole, on.round())
        if not self.finished():
            self.branch(np.zeros_like(whole), on)
        return self.best

    def proven(self) -> bool:
        return self.best is not None and self.best.objective - self.bound <= self.gap * abs(self.best.cost) + 1e-4

    def finished(self) -> bool:
        return self.proven() or (self.best is not None and monotonic() > self.deadline)

    def evaluate(self, on: Flags) -> Candidate | None:
        """The cheapest dispatch of a commitment under every constraint, or None if it breaks one."""
        columns = self.program.named("on", "start", "stop")
        values = np.concatenate([on.ravel(), *self.switching.events(on)])
        lower, upper = self.program.lower[columns], self.program.upper[columns]
        if (values < lower).any() or (values > upper).any():
            return None
        self.live.set_bounds(columns, values, values)
        x = self.live.solve()
        objective = self.live.objective
        self.live.set_bounds(columns, lower, upper)
        return None if x is None else Candidate(x[: self.live.size], on, objective, objective - self.penalty(x))

    def penalty(self, x: Floats) -> float:
        slacks, network = self.program.named(*PENALISED), x[self.live.size :].sum()
        return self.program.cost[slacks] @ x[slacks] + (self.live.penalty * network if network else 0)

    def offer(self, candidate: Candidate | None) -> None:
        if candidate and (self.best is None or candidate.objective < self.best.objective):
            self.best = candidate
            self.options.progress(f"commitment: cost {self.proof().cost:,.0f}, gap {self.proof().gap:.3%}")

    def branch(self, fixed: Flags, on: Floats) -> None:
        """Hand HiGHS the integer problem with some commitments fixed, again if its answer breaks a network limit."""
        self.options.progress(f"commitment: branching on {(~fixed).any(axis=1).sum()} units")
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[self.on[fixed]] = upper[self.on[fixed]] = on[fixed]
        program = replace(self.program, lower=lower, upper=upper, lazy=np.zeros_like(self.program.lazy))
        while True:
            limits = len(self.live.limits)
            found, bound = self.integer_solve(program)
            if not fixed.any():
                self.bound = max(self.bound, bound)
            if found is None:
                return
            self.offer(self.evaluate(found[self.on] > 0.5))
            if self.finished() or len(self.live.limits) == limits:
                return

    def integer_solve(self, program: Program) -> tuple[Floats | None, float]:
        """HiGHS's best point for a program with the network limits known so far, and its bound for that program."""
        model = Live(program, self.live.grid, self.problem.load_mw, self.live.penalty)
        model.add_limits(self.live.limits)
        highs = model.highs
        make_integer(highs, program.integer)
        highs.setOptionValue("mip_rel_gap", 0)
        if self.best:
            highs.setSolution(model.size, np.arange(model.size, dtype=np.int32), self.best.x)
        cost = inf

        def improved(event: highspy.HighsCallbackEvent) -> None:
            nonlocal cost
            cost = event.data_out.objective_function_value - self.penalty(np.array(event.data_out.mip_solution))

        def check(event: highspy.HighsCallbackEvent) -> None:
            objective, bound = event.data_out.mip_primal_bound, max(event.data_out.mip_dual_bound, self.bound)
            close = cost < inf and objective - bound <= self.gap * abs(cost)
            if close or (monotonic() > self.deadline and (cost < inf or self.best)):
                event.interrupt()

        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(check)
        highs.run()
        if highs.getModelStatus() in INFEASIBLE or not highs.getSolution().value_valid:
            return None, -inf
        return np.array(highs.getSolution().col_value), highs.getInfo().mip_dual_bound

    def proof(self) -> Proof:
        assert self.best is not None
        hours, best = self.problem.period_hours, self.best
        distance = max(best.objective - self.bound, 0)
        gap = distance / max(abs(best.cost), 1)
        timed_out = gap > self.options.gap and monotonic() > self.deadline
        cost, penalty = best.cost * hours, (best.objective - best.cost) * hours
        return Proof(float(cost), float(penalty), float(cost - distance * hours), float(gap), bool(timed_out))
