"""Which unit runs when two commitments cost the same: Fujian 2026, 第三十三条."""

from collections.abc import Iterator
from itertools import combinations
from time import monotonic

import numpy as np

from rules.clearing.model.plan import plan_of, schedule_cost
from rules.clearing.model.switching import Switching, start_kind
from rules.clearing.model.units import Flags, Floats
from rules.clearing.search.strategy import Candidate, CommitmentSearch

SAME_MONEY = 0.005


def levelised_cost(switching: Switching, unit: int) -> float:
    """The article's 报价成本 over the day: the start cost counts only for a unit that is off."""
    problem, rule = switching.fleet.problem, switching.rules[unit]
    offer, hours = problem.units[unit].offer, problem.periods * problem.period_hours
    edges = np.array(offer.edges_mw, float)
    widths = np.diff(edges) if edges[-1] > edges[0] else np.ones(len(offer.prices))
    mean_mw = (edges[1:] + edges[:-1]) / 2 * widths / widths.sum()
    start = 0 if rule.initial.on else rule.starts[int(start_kind(rule, rule.initial.hours))].cost
    return (start / hours + rule.no_load_per_h + mean_mw @ offer.prices) / max(mean_mw.sum(), 1e-9)


def rank(switching: Switching, unit: int) -> tuple[float, float, float]:
    """Lowest runs first: the cheaper, then the larger, then the longer off or the shorter on, in whole days."""
    state = switching.rules[unit].initial
    days = np.floor(state.hours / 24)
    rated_mw = switching.fleet.problem.units[unit].rated_mw
    return round(levelised_cost(switching, unit), 6), -rated_mw, days if state.on else -days


def apply_precedence(search: CommitmentSearch, best: Candidate) -> Candidate:
    """Hand periods on to the unit that should run first, for as long as that costs no more."""
    tried = {best.on.tobytes()}
    while True:
        mw = plan_of(search.switching, best.on).low + best.x[search.program.columns["above"]]
        for on in _equal_commitments(search.switching, best.on, mw):
            if on.tobytes() not in tried:
                if monotonic() > search.time_limit:
                    search.cut_off = True
                    return best
                tried.add(on.tobytes())
                candidate = search.evaluate(on)
                if candidate and candidate.objective <= best.objective + SAME_MONEY:
                    best = candidate
                    break
        else:
            return best


def _equal_commitments(switching: Switching, on: Flags, mw: Floats) -> Iterator[Flags]:
    """Exchanges between two units that favour the one that ranks first, and cost the same at the same outputs."""
    order = sorted(np.flatnonzero(switching.fleet.committed).tolist(), key=lambda unit: rank(switching, unit))
    costs = {unit: schedule_cost(switching, unit, on[unit], mw[unit]) for unit in order}
    for first, second in combinations(order, 2):
        behind, money = on[second] & ~on[first], costs[first] + costs[second]
        if switching.was_on[first] != switching.was_on[second] or not behind.any():
            continue
        runs_less = (on[first].sum(), *on[first]) < (on[second].sum(), *on[second])
        for exchanged in (behind, np.ones_like(behind))[: 1 + runs_less]:
            new_on, new_mw = (_exchange(array, first, second, exchanged) for array in (on, mw))
            new_money = sum(schedule_cost(switching, unit, new_on[unit], new_mw[unit]) for unit in (first, second))
            if abs(new_money - money) <= SAME_MONEY:
                yield new_on


def _exchange(array: np.ndarray, first: int, second: int, periods: Flags) -> np.ndarray:
    changed, where = array.copy(), np.flatnonzero(periods[: array.shape[1]])
    changed[first, where], changed[second, where] = array[second, where], array[first, where]
    return changed
