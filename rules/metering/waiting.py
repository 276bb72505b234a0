"""Why a metered day is provisional, and what would end that."""

from datetime import date

import numpy as np

from rules.metering.arrays import Flags, Ints
from rules.metering.day import MeterDay
from rules.metering.methods import Method

_MOST_NAMED = 10


def is_pending(day: MeterDay) -> Flags:
    return day.energy.gravest == np.uint8(Method.pending)


def waiting_for(day: MeterDay, first_without_files: date, failed_points: int) -> str:
    """Names the pending meters, by the file that each awaits."""
    energy, pending, folder = day.energy, is_pending(day), f"days/{first_without_files}"
    awaited = {
        f"{folder}/meter_readings.csv": energy.by_register,
        f"{folder}/meter_intervals.csv": ~energy.by_register & ~energy.unread,
        f"{folder}/meter_readings.csv or meter_intervals.csv": energy.unread,
    }
    supplies = [
        f"for {_named(day, meters)} supply the missing values or {file}"
        for file, awaits in awaited.items()
        if (meters := np.flatnonzero(pending & awaits)).size
    ]
    return (
        f"no good value yet closes a gap on {day.day}, which fails at {failed_points} points: "
        f"{'; '.join(supplies)}; if a meter was removed, give its last day as valid_to in the registry's meters"
    )


def _named(day: MeterDay, meters: Ints) -> str:
    names = ", ".join(map(day.fleet.name, meters[:_MOST_NAMED]))
    more = f" and {meters.size - _MOST_NAMED:,} more (pending in meter_faults)" if meters.size > _MOST_NAMED else ""
    return f"meter{'s' * (meters.size > 1)} {names}{more}"
