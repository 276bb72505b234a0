"""Branch and bound on the live relaxation, which decides the largest units first.

HiGHS spends long on cuts before it finds a good commitment. Here each node is one warm-started linear program, and a
few dozen usually give a schedule within the gap, or lift the bound to it.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

import numpy as np

from rules.clearing.engine.fleet import Flags, Floats, Ints
from rules.clearing.engine.live import Live

WHOLE = 1e-6
CHEAP = 0.03
"""A branch that uses less than this part of the gap is followed without solving the other."""


@dataclass(order=True)
class Node:
    """Some commitments decided. `objective` bounds every schedule that agrees with them."""

    objective: float
    number: int
    decided: dict[int, int] = field(compare=False)
    on: Floats | None = field(compare=False, default=None)  # None until it is solved.


class Tree:
    """The open nodes, which together cover every schedule."""

    def __init__(self, live: Live, columns: Ints, size_mw: Floats, root: Floats) -> None:
        self.live, self.columns, self.size_mw = live, columns, size_mw
        self.current: Node | None = Node(live.objective, 0, {}, root)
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
        """Work on one node. The search dives for as long as it stays within `allowance` of the bound."""
        self.retreats += self.current is None
        node, self.current = self.current or heapq.heappop(self.open), None
        children = [node] if node.on is None else self._children(node, found)
        solved = []
        for child in children:
            if solved and solved[0].objective - node.objective < CHEAP * allowance:
                heapq.heappush(self.open, child)
            elif self._solve(child):
                solved.append(child)
        for child in sorted(solved):
            if self.current is None and child.objective <= self.bound + allowance:
                self.current = child
            else:
                heapq.heappush(self.open, child)

    def _children(self, node: Node, found: Callable[[Flags], None]) -> list[Node]:
        assert node.on is not None
        doubt = np.minimum(node.on, 1 - node.on)
        if doubt.max(initial=0) < WHOLE:
            self.closed = min(self.closed, node.objective)
            found(node.on > 0.5)
            return []
        unit, period = np.unravel_index((doubt * self.size_mw[:, None]).argmax(), doubt.shape)
        # Deciding the middle of a run of equal values moves most of the run.
        runs = np.cumsum(np.abs(np.diff(node.on[unit], prepend=inf)) > WHOLE)
        run = np.flatnonzero(runs == runs[period])
        column, nearer = int(self.columns[unit, run[len(run) // 2]]), round(node.on[unit, period])
        self.nodes += 2
        return [Node(node.objective, v - self.nodes, node.decided | {column: v}) for v in (nearer, 1 - nearer)]

    def _solve(self, node: Node) -> bool:
        live, columns = self.live, np.array(list(node.decided))
        live.set_bounds(self.columns, live.program.lower[self.columns], live.program.upper[self.columns])
        live.set_bounds(columns, *2 * [list(node.decided.values())])
        self.solves += 1
        if (x := live.solve()) is None:
            return False
        node.objective, node.on = max(live.objective, node.objective), x[self.columns]
        return True
