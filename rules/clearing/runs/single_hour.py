"""One period's dispatch with quadratic costs, as offers in steps that grow finer around the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rules.clearing.model.problem import Floats, Offer, Problem, Unit
from rules.clearing.runs.whole_day import clear_day_ahead

PRICE_STEP = 2e-4
"""The steps next to each unit's output end up this close in price."""

PIECES = 8
NEAR_MW = 1e-6


@dataclass(frozen=True)
class CostCurve:
    """Money an hour on top of a unit's offer: constant + quadratic x output²."""

    constant: float
    quadratic: float


@dataclass(frozen=True)
class Hour:
    objective: float
    bound: float
    lmp: Floats


def clear_hour(problem: Problem, curves: Sequence[CostCurve]) -> Hour:
    """The cheapest dispatch of units that are all on. A unit with a quadratic cost has a one-segment offer."""
    ends = {index: problem.units[index].offer.edges_mw for index, curve in enumerate(curves) if curve.quadratic}
    edges = {index: np.linspace(least, most, PIECES + 1) for index, (least, most) in ends.items()}
    while True:
        units = [_stepped(u, curves[i], edges[i]) if i in edges else u for i, u in enumerate(problem.units)]
        day = clear_day_ahead(replace(problem, units=tuple(units)))
        mw = day.dispatch.unit_mw[:, 0]
        finer = {index: _refined(steps, mw[index], curves[index]) for index, steps in edges.items()}
        if all(len(finer[index]) == len(steps) for index, steps in edges.items()):
            break
        edges = finer

    objective, error = day.proof.cost + sum(curve.constant for curve in curves), 0.0
    for index, steps in edges.items():
        # Replace the chords by the parabola. They lie at most quadratic x width² / 4 above it.
        chords = np.interp(mw[index], steps, steps**2) - _at_zero(steps)
        objective += curves[index].quadratic * (mw[index] ** 2 - chords)
        touching = (steps[:-1] - NEAR_MW <= mw[index]) & (mw[index] <= steps[1:] + NEAR_MW)
        error += curves[index].quadratic * np.diff(steps)[touching].max() ** 2 / 4
    return Hour(float(objective), float(objective - error), day.dispatch.prices.lmp[:, 0])


def _stepped(unit: Unit, curve: CostCurve, edges: Floats) -> Unit:
    prices = unit.offer.prices[0] + curve.quadratic * (edges[:-1] + edges[1:])
    return replace(unit, offer=Offer(tuple(edges), tuple(prices)))


def _at_zero(edges: Floats) -> float:
    """The height at zero output of the chords of output², extended beyond their ends."""
    return float((-edges[:-1] * edges[1:]).max())


def _refined(edges: Floats, mw: float, curve: CostCurve) -> Floats:
    """Split the steps that touch this output, if they are still coarse."""
    left, right = edges[:-1], edges[1:]
    coarse = (left - NEAR_MW <= mw) & (mw <= right + NEAR_MW) & (2 * curve.quadratic * (right - left) > PRICE_STEP)
    return np.sort(np.r_[edges, np.linspace(left[coarse], right[coarse], PIECES + 1)[1:-1].ravel()])
