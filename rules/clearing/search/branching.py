"""Branch and bound on the live relaxation, which decides the largest units first.

HiGHS spends long on cuts before it finds a good commitment. Here each node is one warm-started linear program, and a
few dozen usually give a schedule within the gap, or lift the bound to it.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

import numpy as np

from rules.clearing.model.units import Flags, Floats, Ints
from rules.clearing.search.restriction import SYSTEM_ROWS
from rules.clearing.solver.highs import TooDear
from rules.clearing.solver.live import Live

WHOLE = 1e-6
CHEAP = 0.03
"""A branch that uses less than this part of the gap is followed without solving the other."""

FAR = 0.002
"""A branch that adds more than this part of the cost, and more than the gap, is not solved to the end at first."""


@dataclass(order=True)
class Node:
    """Some commitments decided. `objective` bounds every schedule that agrees with them."""

    objective: float
    number: int
    decided: dict[int, int] = field(compare=False)
    on: Floats | None = field(compare=False, default=None)  # None until it is solved.
    strain: Floats | None = field(compare=False, default=None)  # How far each period's prices are from the usual.


class Tree:
    """The open nodes, which together cover every schedule."""

    def __init__(self, live: Live, x: Floats, columns: Ints, fixed: Floats, size_mw: Floats) -> None:
        """`x` is the solved root. `columns` has each commitment's column, or -1 where it stands at `fixed`."""
        self.live, self.columns, self.fixed, self.size_mw = live, columns, fixed, size_mw
        self.free = columns[columns >= 0]
        self.root = Node(live.objective, 0, {})
        self._record(self.root, x)
        self.current: Node | None = self.root
        self.open: list[Node] = []
        self.closed = inf  # The lowest objective among nodes whose commitments came out whole.
        self.solves = self.nodes = self.retreats = 0

    @property
    def bound(self) -> float:
        return min(node.objective for node in (Node(self.closed, 0, {}), self.current, *self.open[:1]) if node)

    @property
    def exhausted(self) -> bool:
        return self.current is None and not self.open

    def grow(self, allowance: float, found: Callable[[Flags], None]) -> None:
        """Work on one node. After its first schedule, the search dives only within `allowance` of the bound."""
        self.retreats += self.current is None
        node, self.current = self.current or heapq.heappop(self.open), None
        children = [node] if node.on is None else self._children(node, found)
        solved: list[Node] = []
        dear: list[Node] = []
        # Most branches that are far dearer are never come back to, so it is enough to know that they are.
        cutoff = inf if node.on is None else node.objective + max(allowance, FAR * abs(node.objective))
        for child in children:
            if solved and solved[0].objective - node.objective < CHEAP * allowance:
                heapq.heappush(self.open, child)
                continue
            try:
                solved += [child] * self._solve(child, cutoff)
            except TooDear:
                child.objective = cutoff
                dear.append(child)
        if not solved:
            solved, dear = [child for child in dear if self._solve(child, inf)], []
        for child in dear:
            heapq.heappush(self.open, child)
        for child in sorted(solved):
            if self.current is None and (self.closed == inf or child.objective <= self.bound + allowance):
                self.current = child
            else:
                heapq.heappush(self.open, child)

    def _children(self, node: Node, found: Callable[[Flags], None]) -> list[Node]:
        assert node.on is not None and node.strain is not None
        doubt = np.minimum(node.on, 1 - node.on)
        if doubt.max(initial=0) < WHOLE:
            self.closed = min(self.closed, node.objective)
            found(node.on > 0.5)
            return []
        unit, period = np.unravel_index((doubt * self.size_mw[:, None]).argmax(), doubt.shape)
        # A run of equal values is there for the sake of its most strained period, so decide that one.
        runs = np.cumsum(np.abs(np.diff(node.on[unit], prepend=inf)) > WHOLE)
        run = np.flatnonzero(runs == runs[period])
        column, nearer = int(self.columns[unit, run[node.strain[run].argmax()]]), round(node.on[unit, period])
        self.nodes += 2
        return [Node(node.objective, v - self.nodes, node.decided | {column: v}) for v in (nearer, 1 - nearer)]

    def _solve(self, node: Node, cutoff: float) -> bool:
        live, columns = self.live, np.array(list(node.decided))
        live.set_bounds(self.free, live.program.lower[self.free], live.program.upper[self.free])
        live.set_bounds(columns, *2 * [list(node.decided.values())])
        live.highs.setOptionValue("objective_bound", cutoff)
        self.solves += 1
        if (x := live.solve()) is None:
            return False
        self._record(node, x)
        return True

    def _record(self, node: Node, x: Floats) -> None:
        live, duals = self.live, self.live.duals()
        node.objective = max(live.objective, node.objective)
        node.on = np.where(self.columns >= 0, x[self.columns], self.fixed)
        prices = np.array(
            [duals[live.row_of[live.program.rows[name]]] for name in SYSTEM_ROWS if name in live.program.rows]
        )
        strain = np.abs(prices - np.median(prices, axis=1, keepdims=True)).sum(axis=0)
        node.strain = np.pad(strain, (0, self.columns.shape[1] - len(strain)))
