"""A commitment in little time, for when the clock runs out before the search has found one."""

from dataclasses import replace
from math import inf

import numpy as np

from rules.clearing.model.network import Grid
from rules.clearing.model.problem import Network
from rules.clearing.model.units import Flags
from rules.clearing.search.branching import Tree
from rules.clearing.search.relaxation import CommitmentModel
from rules.clearing.search.restriction import with_commitments
from rules.clearing.solver.live import Live

NEEDED = 0.2
"""A unit that is expected to be on by more than this is wanted: too many units do less harm than too few."""

MOST_SOLVES = 100


def nearest_commitment(model: CommitmentModel) -> Flags | None:
    """The commitment that keeps every unit's own rules and is nearest to the expected one. Costs play no part."""
    program, problem, size_mw = model.program, model.problem, model.switching.fleet.high.max(axis=1) + 1
    cost = np.zeros(len(program.cost))
    cost[model.on[:, : problem.periods]] = (NEEDED - model.expected_on) * size_mw[:, None]
    cost[program.named("start", "stop")] = NEEDED
    unpriced = replace(program, cost=cost, row_upper=np.where(program.penalty > 0, inf, program.row_upper))
    if (part := with_commitments(model.switching, unpriced, 0, 1)) is None:
        return None
    live = Live(part.program, Grid(Network(problem.network.buses), problem.periods), problem.load_mw, inf)
    if (x := live.solve()) is None:
        return None
    tree, found = Tree(live, x, part.program.columns["on"], part.values[model.on], size_mw), list[Flags]()
    while not (found or tree.exhausted) and tree.solves < MOST_SOLVES:
        tree.grow(inf, found.append)
    return found[0] if found else None
