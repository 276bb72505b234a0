"""Units' starts as published awards show them, with the time off before each."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import polars as pl

from rules.periods import HOURS, PERIOD_HOURS, PERIODS

_SCHEMA = pl.Schema(
    {"unit_id": pl.String(), "period": pl.Int32(), "hours_off": pl.Decimal(18, 6), "known": pl.Boolean()}
)


@dataclass(frozen=True)
class Midnight:
    """What is known at one 00:00, going back from the day that is settled."""

    states: dict[str, Decimal | None]
    """Hours off by then, zero if on, for units whose state is given; None where it cannot be known."""
    day_before: dict[str, list[int]] | None
    """Each unit's periods on during the day before, if its awards are at hand."""


def periods_on(awards: pl.DataFrame) -> dict[str, list[int]]:
    running = awards.drop_nulls("unit_id").filter(pl.col("mw") > 0)
    return dict(running.group_by("unit_id").agg(pl.col("period").sort()).iter_rows())


def stated_hours_off(states: pl.DataFrame) -> dict[str, Decimal | None]:
    rows = states.select("unit_id", "initial_on", "initial_hours").iter_rows()
    return {unit: Decimal(0) if is_on else None if is_on is None else hours for unit, is_on, hours in rows}


def published_starts(today: dict[str, list[int]], midnights: Iterable[Midnight], cold_after: Decimal) -> pl.DataFrame:
    """Every start. `hours_off` is a lower bound where not `known`, and is not followed back once the start is cold."""
    before = _hours_off_at_midnight(set(today), midnights, cold_after)
    starts = []
    for unit, periods in today.items():
        hours, known = before[unit]
        if first_off := hours + (periods[0] - 1) * PERIOD_HOURS:
            starts.append((unit, periods[0], first_off, known or first_off > cold_after))
        gaps = [(later, later - earlier - 1) for earlier, later in pairwise(periods)]
        starts += [(unit, period, gap * PERIOD_HOURS, True) for period, gap in gaps if gap]
    return pl.DataFrame(starts, _SCHEMA, orient="row")


def _hours_off_at_midnight(
    units: set[str], midnights: Iterable[Midnight], cold_after: Decimal
) -> dict[str, tuple[Decimal, bool]]:
    found: dict[str, tuple[Decimal, bool]] = {}
    passed = Decimal(0)
    for midnight in midnights if units else ():
        for unit in units - found.keys():
            if unit in midnight.states or midnight.day_before is None:
                stated = midnight.states.get(unit)
                found[unit] = (passed + (stated or 0), stated is not None)
            elif periods := midnight.day_before.get(unit):
                found[unit] = (passed + (PERIODS - periods[-1]) * PERIOD_HOURS, True)
        passed += HOURS
        if len(found) == len(units) or passed > cold_after:
            break
    return dict.fromkeys(units, (passed, True)) | found
