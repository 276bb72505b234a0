"""What groups of units, and all of them together, must do."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from rules.clearing.checker.evidence import Curve, Curves, Evidence, Flags, Unit
from rules.clearing.checker.flows import excess_faults
from rules.clearing.checker.starts_and_stops import records_of
from rules.clearing.checker.unit_output import running_in_real_time

_SPIN_MINUTES = 15


def group_faults(evidence: Evidence) -> Iterator[str]:
    """A group's output is within its limits or reported, and enough of its units run. Fujian 2026, 第二十三条."""
    limits, members = evidence.conditions.group_limits, evidence.conditions.unit_groups
    for group in sorted(set(limits["group_id"])):
        names = set(members.filter(group_id=group)["unit_id"])
        units = [unit for unit in evidence.units if unit.id in names]
        low, high, fewest, most = (
            evidence.held(evidence.curves(limits, column, "group_id")(group))
            for column in ("min_mw", "max_mw", "min_units_on", "max_units_on")
        )
        mw = np.sum([unit.mw for unit in units], axis=0)
        yield from excess_faults(evidence, f"group {group} gives", mw, low, high, evidence.slack("group", group))
        if not evidence.latest:
            count = np.sum([unit.on & unit.committed for unit in units], axis=0, dtype=float)
            yield from evidence.faults((count < fewest) | (count > most), f"group {group} has {{}} units on", count)


def day_ahead_reserve_faults(evidence: Evidence) -> Iterator[str]:
    """Reserves are held, or their shortfall is reported. Fujian 2026, 附录五(二) and 附录六(二)."""
    records = records_of(evidence)
    holders = [(record.unit, record.unit.on & ~record.on_curve) for record in records]
    for side in ("up", "down"):
        held = sum((_margin(unit, side) * holds for unit, holds in holders), np.zeros(evidence.steps))
        yield from _shortfall_faults(evidence, f"reserve_{side}", f"{side}_mw", held)
    running = {record.unit.id: record.unit.on & ~record.on_curve & ~record.at_edge for record in records}
    yield from _spinning_faults(evidence, running)


def real_time_reserve_faults(evidence: Evidence, da_dispatch: pl.DataFrame) -> Iterator[str]:
    """Spinning reserve is held, or its shortfall is reported."""
    yield from _spinning_faults(evidence, running_in_real_time(evidence, da_dispatch))


def _spinning_faults(evidence: Evidence, running: dict[str, Flags]) -> Iterator[str]:
    for side in ("up", "down"):
        held = np.zeros(evidence.steps)
        for unit in (unit for unit in evidence.units if unit.id in running):
            held += np.minimum(_margin(unit, side), unit.ramp(side, _SPIN_MINUTES)) * running[unit.id]
        yield from _shortfall_faults(evidence, f"spin_{side}", f"spin_{side}_mw", held)


def _margin(unit: Unit, side: str) -> Curve:
    """The room between a unit's output and its limit in the next step; the last step has its own."""
    limit = unit.ceiling if side == "up" else unit.floor
    room = np.r_[limit[1:], limit[-1]] - unit.mw
    return room if side == "up" else -room


def _shortfall_faults(evidence: Evidence, kind: str, column: str, held: Curve) -> Iterator[str]:
    required = evidence.held(Curves(evidence.conditions.reserves, column)())
    least, no_limit = np.where(required > 0, required, np.nan), np.full(evidence.steps, np.nan)
    yield from excess_faults(evidence, f"the {kind} held is", held, least, no_limit, evidence.slack(kind))
