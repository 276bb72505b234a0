"""Why a day is impossible: a set of units, periods and constraints that conflict, none of them needless.

Balance, reserve and the network have slack, so a conflict lies within one unit or among the counts of groups. Each rule
in turn is dropped for good if the day is still impossible without it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from rules.clearing.model.commitment import commitment_program
from rules.clearing.model.network import name_periods
from rules.clearing.model.problem import FREE, OFF, ON, Group, ImpossibleDay, Network, Problem, Unit
from rules.clearing.model.switching import Switching
from rules.clearing.model.units import Flags, Fleet
from rules.clearing.solver.highs import INFEASIBLE, make_integer, new_solver, run_until

MOST_UNITS_NAMED = 5


def explain(problem: Problem) -> ImpossibleDay:
    """The error for a problem that has no schedule."""
    causes: list[str] = []
    for unit in problem.units:
        if len(causes) < MOST_UNITS_NAMED and _impossible(problem, [unit]):
            causes.append(_unit_conflict(problem, unit))
    counted = [replace(group, min_mw=None, max_mw=None) for group in problem.groups]
    if not causes and counted and _impossible(problem, problem.units, counted):
        causes.append(_group_conflict(problem, counted))
    causes = causes or ["the units cannot meet the load, the reserve and the network limits, which are firm here"]
    return ImpossibleDay("no schedule meets every constraint: " + "\n".join(causes))


def _impossible(problem: Problem, units: Sequence[Unit], groups: Sequence[Group] = ()) -> bool:
    """Whether these units and groups alone have no commitment."""
    ids = {unit.id for unit in units}
    groups = [replace(group, members=tuple(name for name in group.members if name in ids)) for group in groups]
    alone = Problem(
        Network(("",)),
        np.zeros((1, problem.periods)),
        tuple(replace(unit, bus="") for unit in units),
        groups=tuple(groups),
        period_minutes=problem.period_minutes,
    )
    program = commitment_program(Switching(Fleet(alone)))
    if (program.lower > program.upper).any():
        return True
    rows = program.row_lower, np.where(program.penalty > 0, inf, program.row_upper)
    highs = new_solver(0 * program.cost, (program.lower, program.upper), program.matrix, rows)
    make_integer(highs, program.integer)
    return run_until(highs) in INFEASIBLE


def _narrowed(periods: Flags, still_impossible: Callable[[Flags], bool]) -> Flags:
    """The shortest run of these periods that keeps the conflict; none if it stands without them."""
    if not periods.any() or still_impossible(np.zeros_like(periods)):
        return np.zeros_like(periods)
    for order in (np.arange(len(periods)), np.arange(len(periods))[::-1]):
        too_few, enough = 0, len(periods)
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if still_impossible(periods & (order < middle)) else (middle, enough)
        periods = periods & (order < enough)
    return periods


def _ruled(unit: Unit, **changes: Any) -> Unit:
    return replace(unit, commitment=replace(unit.commitment, **changes)) if unit.commitment else unit


def _dated_rules(unit: Unit) -> Iterator[tuple[str, Flags, Callable[[Unit, Flags], Unit]]]:
    """Rules that hold in some periods: their name, those periods, and how to keep them in fewer."""
    if unit.commitment and unit.commitment.must is not None:
        for name, value in (("must be on", ON), ("must be off", OFF)):

            def keep(unit: Unit, periods: Flags, value: int = value) -> Unit:
                assert unit.commitment and unit.commitment.must is not None
                must = unit.commitment.must
                return _ruled(unit, must=np.where((must == value) & ~periods, FREE, must))

            yield name, unit.commitment.must == value, keep
    if (fixed := unit.fixed_mw) is not None:
        yield "fixed output", ~np.isnan(fixed), lambda u, keep: replace(u, fixed_mw=np.where(keep, fixed, np.nan))
    low, high = unit.min_mw, unit.max_mw
    yield "raised minimum output", low > low.min(), lambda u, keep: replace(u, min_mw=np.where(keep, low, low.min()))
    yield (
        "lowered maximum output",
        high < high.max(),
        lambda u, keep: replace(u, max_mw=np.where(keep, high, high.max())),
    )


def _standing_rules(unit: Unit) -> Iterator[tuple[str, Callable[[Unit], Unit]]]:
    """Rules that hold all day: their description, and how to drop them."""
    yield f"ramp up {unit.ramp_up_mw_per_min:g} MW/min", lambda u: replace(u, ramp_up_mw_per_min=inf)
    yield f"ramp down {unit.ramp_down_mw_per_min:g} MW/min", lambda u: replace(u, ramp_down_mw_per_min=inf)
    if not (rule := unit.commitment):
        return
    at_once = tuple(replace(start, first_period=0, curve_mw=()) for start in rule.starts)
    dropped: dict[str, dict[str, Any]] = {
        "the start lead time or start curve": {"starts": at_once},
        "the stop curve": {"stop_curve_mw": ()},
        "the stop begun the day before": {"initial": replace(rule.initial, stops_after=None)},
        "minimum output in the first period on": {"start_room_mw": inf},
        "minimum output in the last period on": {"stop_room_mw": inf},
        f"max starts {rule.max_starts} a day": {"max_starts": None},
        f"earliest start in period {rule.first_start_period + 1}": {"first_start_period": 0},
        f"earliest stop in period {rule.first_stop_period + 1}": {"first_stop_period": 0},
        f"minimum up time {rule.min_up_h:g} h": {"min_up_h": 0},
        f"minimum down time {rule.min_down_h:g} h": {"min_down_h": 0},
    }
    for description, changes in dropped.items():
        yield description, lambda u, changes=changes: _ruled(u, **changes)  # type: ignore[misc]


def _unit_conflict(problem: Problem, unit: Unit) -> str:
    state, standing, dated = unit.commitment and unit.commitment.initial, [], []
    for description, drop in list(_standing_rules(unit)):
        if _impossible(problem, [drop(unit)]):
            unit = drop(unit)
        else:
            standing.append(description)
    for name, periods, keep in list(_dated_rules(unit)):
        needed = _narrowed(periods, lambda some, keep=keep, unit=unit: _impossible(problem, [keep(unit, some)]))  # type: ignore[misc]
        unit = keep(unit, needed)
        if needed.any():
            dated.append(f"{name} in {name_periods(np.flatnonzero(needed))}")
    if (unit.max_mw < unit.min_mw).all():
        dated.append("a maximum output below the minimum")
    output = f" at {state.mw:g} MW" if state and state.on and state.mw is not None else ""
    opening = f" ({'on' if state.on else 'off'} for {state.hours:g} h{output} at 00:00)" if state else ""
    return f"unit {unit.id}{opening} cannot meet all of: {'; '.join(dated + standing)}"


def _group_conflict(problem: Problem, groups: list[Group]) -> str:
    def counted_in(group: Group, periods: Flags) -> Group:
        least, most = (
            None if side is None else np.where(periods, side, np.nan) for side in (group.min_on, group.max_on)
        )
        return replace(group, min_on=least, max_on=most)

    named = {name for group in groups for name in group.members}
    units, causes = [unit for unit in problem.units if unit.id in named], []
    for index, group in enumerate(groups):

        def still_impossible(periods: Flags, index: int = index, group: Group = group) -> bool:
            return _impossible(problem, units, [*groups[:index], counted_in(group, periods), *groups[index + 1 :]])

        needed = _narrowed(np.ones(problem.periods, bool), still_impossible)
        groups[index] = counted_in(group, needed)
        if needed.any():
            where = name_periods(np.flatnonzero(needed))
            causes.append(f"the number of units on in group {group.id} ({', '.join(group.members)}) in {where}")
    return f"{' and '.join(causes)} cannot be met within those units' must-run, must-stop, start and stop rules"
