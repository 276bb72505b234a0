"""Which unit runs when two commitments cost the same: Fujian 2026, 第三十三条."""

from itertools import combinations

import numpy as np

from rules.clearing.engine.fleet import Flags, Floats
from rules.clearing.engine.plan import plan_of
from rules.clearing.engine.search import Candidate, Search
from rules.clearing.engine.switching import Switching, start_kind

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


def apply_precedence(search: Search, best: Candidate) -> Candidate:
    """Exchange the schedules of two units wherever the one that should run first runs less, and it costs no more."""
    switching = search.switching
    order = sorted(np.flatnonzero(switching.fleet.committed), key=lambda unit: rank(switching, unit))
    pairs = [pair for pair in combinations(order, 2) if switching.was_on[pair[0]] == switching.was_on[pair[1]]]
    tried: set[bytes] = set()
    while True:
        mw = plan_of(switching, best.on).low + best.x[search.program.columns["above"]]
        for first, second in pairs:
            if best.on[first].sum() >= best.on[second].sum():
                continue
            money = [
                _money(switching, first, best.on[a], mw[a]) + _money(switching, second, best.on[b], mw[b])
                for a, b in ((first, second), (second, first))
            ]
            on = best.on.copy()
            on[[first, second]] = on[[second, first]]
            if abs(money[0] - money[1]) > SAME_MONEY or on.tobytes() in tried:
                continue
            tried.add(on.tobytes())
            candidate = search.evaluate(on)
            if candidate and candidate.objective <= best.objective + SAME_MONEY:
                best = candidate
                break
        else:
            return best


def _money(switching: Switching, unit: int, on: Flags, mw: Floats) -> float:
    """What a schedule would cost if this unit ran it."""
    rule, hours = switching.rules[unit], switching.fleet.problem.period_hours
    running = switching.fleet.hourly_cost(unit, mw).sum() + rule.no_load_per_h * on[: len(mw)].sum()
    return running * hours + sum(rule.starts[kind].cost for _, kind in switching.starts_made(unit, on))
