"""Meter replacements (换表): the old meter's final reading and the new one's first join two registers into one."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from rules.errors import findings_at, refuse
from rules.metering.arrays import MISSING, Ints, times, whole
from rules.metering.fleet import NONE, Fleet
from rules.periods import DAY_MINUTES


@dataclass(frozen=True, order=True)
class Swap:
    minute: int
    """From 00:00 of the day being fitted."""
    old: int
    new: int
    old_multiplier: int
    """`MISSING` unless it changed."""
    new_multiplier: int


def swaps_of(fleet: Fleet, rows: pl.DataFrame, day: int) -> list[tuple[int, Swap]]:
    """Each replacement of a day's file, with its meter."""
    old, new = pl.col("old_multiplier"), pl.col("new_multiplier")
    wrong = rows.filter((old.is_null() != new.is_null()) | (old <= 0) | (new <= 0))
    message = "give both multipliers of meter {meter_id}, above 0, or neither"
    refuse(findings_at(wrong, "meter_replacements", "old_multiplier", message))
    meters = fleet.index(rows["meter_id"])
    figures = [whole(rows[name]) for name in ("old_reading", "new_reading", "old_multiplier", "new_multiplier")]
    if day == 0:
        registered = fleet.multiplier[meters]
        neither = (figures[2] != MISSING) & (figures[2] != registered) & (figures[3] != registered)
        message = "the registry's multiplier for meter {meter_id} is neither of these; correct one or the other"
        refuse(findings_at(rows.filter(neither), "meter_replacements", "new_multiplier", message))
    table = np.stack([rows["time"].to_numpy() + day * DAY_MINUTES, *figures], 1).tolist()
    return [(meter, Swap(*row)) for meter, row in zip(meters.tolist(), table, strict=True) if meter != NONE]


def join(swaps: list[Swap], minutes: Ints, values: Ints, shift: Ints) -> None:
    """Raises one meter's readings after each swap by `shift`, so that they continue the old register, in place."""
    for swap in swaps:
        later = minutes > swap.minute
        for at in np.flatnonzero(minutes == swap.minute):
            if values[at] == MISSING:
                values[at] = swap.old
            later[at] = abs(values[at] - swap.new) < abs(values[at] - swap.old)
        shift[later] += swap.old - swap.new
    values += np.where(values == MISSING, 0, shift)


def in_kwh(swaps: list[Swap], registers: Ints, multiplier: int) -> Ints:
    """One meter's joined register in kWh, each meter's part at its own multiplier.

    The meter that is in place for the whole day has the registry's.
    """
    levels = np.cumsum([0, *(swap.old - swap.new for swap in swaps[:-1])]) + [swap.old for swap in swaps]
    energy = np.zeros_like(registers)
    for index in range(len(swaps) + 1):
        fitted, removed = swaps[index - 1] if index else None, swaps[index] if index < len(swaps) else None
        stated = [
            *([removed.old_multiplier] if removed and removed.minute <= DAY_MINUTES else []),
            *([fitted.new_multiplier] if fitted and fitted.minute >= 0 else []),
        ]
        own = next((figure for figure in stated if figure != MISSING), multiplier)
        part = np.clip(registers, levels[index - 1] if fitted else None, levels[index] if removed else None)
        energy += times(part[None], np.array([own]))[0]
    return energy
