"""Each unit's output: its limits, its ramps and its schedule. Fujian 2026, 附录六(三) and (四)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rules.clearing.checker.evidence import CLOSE_MW, Curve, Curves, Evidence, Flags, Unit, first_known
from rules.clearing.checker.starts_and_stops import records_of


def day_ahead_unit_faults(evidence: Evidence) -> Iterator[str]:
    """Limits and ramps hold, except on start and stop curves, and schedules are followed."""
    yield from _uncommitted_faults(evidence)
    for record in records_of(evidence):
        unit, state = record.unit, record.state
        free = unit.on & ~record.on_curve
        yield from _limit_faults(evidence, unit, free)
        yield from evidence.faults(unit.on & unit.must_stop, f"{unit.id} is on but must stop")
        began_free = state["initial_on"] and not state["initial_start"] and state["initial_stops_after"] is None
        fixed = ~np.isnan(unit.plan)
        linked = free & np.r_[began_free, free[:-1]] & ~(fixed & np.r_[False, fixed[:-1]])
        yield from _ramp_faults(evidence, unit, state["initial_mw"], linked)
        after_start = free & np.r_[bool(state["initial_start"]), record.on_curve[:-1]] & np.r_[True, unit.on[:-1]]
        before_stop = free & np.r_[record.on_curve[1:] & unit.on[1:], False]
        for beside, side in [(after_start, "up"), (before_stop, "down")]:
            wrong = beside & (unit.mw > unit.floor + unit.ramp(side, evidence.minutes) + CLOSE_MW)
            what = f"{unit.id} gives {{}} MW beside its curve, more than one ramp above its minimum"
            yield from evidence.faults(wrong, what, unit.mw)


def real_time_unit_faults(evidence: Evidence, da_dispatch: pl.DataFrame) -> Iterator[str]:
    """Units keep the day-ahead commitment but for outages, and their limits; any ramp beyond the rate is reported."""
    yield from _uncommitted_faults(evidence)
    opening = {row["unit_id"]: row for row in evidence.states.iter_rows(named=True)}
    was_on, planned = (Curves(da_dispatch, column, "unit_id") for column in ("is_on", "mw"))
    runs = running_in_real_time(evidence, da_dispatch)
    for unit in (unit for unit in evidence.units if unit.committed):
        on = evidence.held(was_on(unit.id) == 1) & ~unit.must_stop
        yield from evidence.faults(unit.on != on, f"{unit.id} leaves the day-ahead commitment")
        running, state = runs[unit.id], opening[unit.id]
        yield from _limit_faults(evidence, unit, running)
        plan = np.minimum(evidence.held(planned(unit.id)), unit.ceiling)
        wrong = on & ~running & (np.abs(unit.mw - plan) > CLOSE_MW)
        yield from evidence.faults(wrong, f"{unit.id} is starting or stopping at {{}} MW and not {{}}", unit.mw, plan)
        fixed = ~np.isnan(unit.plan)
        began_running = state["initial_on"] and float(state["initial_mw"] or 0) >= unit.floor[0]
        linked = running & np.r_[began_running, running[:-1]] & ~(fixed & np.r_[False, fixed[:-1]])
        yield from _ramp_faults(evidence, unit, state["initial_mw"], linked)


def running_in_real_time(evidence: Evidence, da_dispatch: pl.DataFrame) -> dict[str, Flags]:
    """Where each committed unit is on, and neither starting nor stopping."""
    running = Curves(da_dispatch, pl.col("phase") == "running", "unit_id")
    return {
        unit.id: evidence.held(running(unit.id) == 1) & ~unit.must_stop for unit in evidence.units if unit.committed
    }


def _uncommitted_faults(evidence: Evidence) -> Iterator[str]:
    for unit in evidence.units:
        if not unit.offers:
            yield from _schedule_faults(evidence, unit)
        elif not unit.committed:
            yield from _limit_faults(evidence, unit, ~unit.must_stop)
            yield from evidence.faults(unit.must_stop & (unit.mw != 0), f"{unit.id} produces but must stop")


def _limit_faults(evidence: Evidence, unit: Unit, bound: Flags) -> Iterator[str]:
    beyond = bound & ((unit.mw < unit.floor - CLOSE_MW) | (unit.mw > unit.ceiling + CLOSE_MW))
    what = f"{unit.id} gives {{}} MW, outside its limits of {{}} and {{}}"
    yield from evidence.faults(beyond, what, unit.mw, unit.floor, unit.ceiling)
    yield from evidence.faults(~unit.on & (np.abs(unit.mw) > 0), f"{unit.id} is off but gives {{}} MW", unit.mw)


def _ramp_faults(evidence: Evidence, unit: Unit, opening_mw: float | None, linked: Flags) -> Iterator[str]:
    change: Curve = np.diff(unit.mw, prepend=np.nan if opening_mw is None else float(opening_mw))
    excess = np.fmax(change - unit.ramp("up", evidence.minutes), -change - unit.ramp("down", evidence.minutes))
    admitted = evidence.slack("ramp", unit.id) if evidence.latest else 0
    wrong = linked & (excess > admitted + CLOSE_MW)
    yield from evidence.faults(wrong, f"{unit.id} moves by {{}} MW, faster than its ramp rate", change)


def _schedule_faults(evidence: Evidence, unit: Unit) -> Iterator[str]:
    """Output is the schedule within its limits, less the reported curtailment, which a fixed unit never has."""
    plan = np.where(unit.must_stop, 0, np.clip(first_known(unit.plan, 0), np.minimum(unit.low, 0), unit.high))
    curtailed = evidence.slack("curtailment", unit.id) * (unit.facts["mode"] != "fixed")
    expected = plan - np.sign(plan) * np.minimum(curtailed, np.abs(plan))
    wrong = np.abs(unit.mw - expected) > CLOSE_MW
    what = f"{unit.id} gives {{}} MW, but its schedule less reported curtailment is {{}}"
    yield from evidence.faults(wrong, what, unit.mw, expected)
    floor = np.minimum(unit.low, plan) - evidence.slack("group", f"unit {unit.id}")
    wrong = (unit.low > 0) & (unit.mw < floor - CLOSE_MW)
    yield from evidence.faults(wrong, f"{unit.id} is curtailed to {{}} MW, below its lower limit", unit.mw)
