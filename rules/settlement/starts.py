"""The starts that happened (机组启动), as the meters show them, with the time off before each.

Chongqing 2024, 三(七)2(1) and 附表2.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import count
from typing import Any

import polars as pl

from rules.clearing.starts import StartStates, start_state
from rules.errors import Finding, findings_at
from rules.periods import DAY_MINUTES, PERIOD_HOURS, PERIODS, clock_text

_PERIOD_MINUTES = DAY_MINUTES // PERIODS
# An hourly meter places a start or a stop only to the hour.
_LEEWAY_MINUTES = 60
_SCHEMA = pl.Schema(
    {
        "unit_id": pl.String(),
        "period": pl.Int32(),
        "hours_off": pl.Decimal(18, 6),
        "ran_on": pl.Date(),
        "ran_in_period": pl.Int32(),
        "state_file": pl.String(),
        "state_row": pl.Int32(),
    }
)

Row = dict[str, Any]


@dataclass(frozen=True)
class DayRunning:
    day: date
    periods: dict[str, list[bool | None]] = field(default_factory=dict)
    """Whether each unit produced in each period; None where its meters do not tell."""
    states: dict[str, Row] = field(default_factory=dict)
    """The units' states at the day's 00:00, where these are stated."""
    fitted: frozenset[tuple[str, int]] = frozenset()
    """The units and periods whose energy was fitted."""


@dataclass(frozen=True)
class _TimeOff:
    hours: Decimal
    is_known: bool = True
    """Otherwise `hours` is the least that it can be."""
    last_run: tuple[date | None, int | None] = (None, None)
    state: Row | None = None
    """The stated state that it rests on."""
    overruled: Row | None = None
    """A stated state that the meters contradict."""

    @property
    def was_off(self) -> bool:
        return self.hours > 0 or (self.state is not None and not self.state["initial_on"])


def sharing_units(units: pl.DataFrame, metered: pl.DataFrame) -> pl.DataFrame:
    """The units that share their plant's other meters with one another, for want of their own."""
    return units.join(metered, on="unit_id", how="anti").filter(pl.col("participant_id").is_duplicated())


def day_running(
    day: date, units: pl.DataFrame, output: pl.DataFrame, awards: pl.DataFrame | None, states: pl.DataFrame
) -> DayRunning:
    """A unit without a meter has its plant's other output; among several, those that are awarded in the period do."""
    rest = output.filter(pl.col("unit_id").is_null()).drop("unit_id")
    unmetered = units.select("participant_id", "unit_id").join(output, on="unit_id", how="anti")
    rows = unmetered.join(rest, on="participant_id").with_columns(awarded=False)
    if awards is not None:
        awarded = awards.filter(pl.col("mw") > 0).select("unit_id", "period", awarded=True)
        rows = rows.update(awarded, on=["unit_id", "period"])
    plant = ("participant_id", "period")
    is_plain = (pl.len().over(plant) == 1) | ~pl.col("running").fill_null(False)
    running = pl.when(is_plain).then("running").when(pl.col("awarded").any().over(plant)).then("awarded")
    rows = pl.concat([output.drop_nulls("unit_id"), rows.with_columns(running=running).select(output.columns)])
    return DayRunning(
        day,
        dict(rows.sort("period").group_by("unit_id").agg("running").iter_rows()),
        {state["unit_id"]: state for state in states.drop_nulls("initial_on").to_dicts()},
        frozenset(rows.filter("fitted").select("unit_id", "period").iter_rows()),
    )


def metered_starts(
    units: list[str], days_back: Callable[[int], DayRunning], kinds: StartStates
) -> tuple[pl.DataFrame, list[Finding]]:
    """A unit starts where its output rises from zero. `days_back(0)` is the day; earlier ones are read as needed."""
    today, starts, findings = days_back(0), [], list[Finding]()
    for unit in sorted(units):
        for period, uncollected in _rises(today.periods.get(unit, [])):
            off = _time_off(unit, period - uncollected, days_back, kinds.cold_start_after_hours)
            findings += _doubts(unit, period, off, uncollected, (unit, period) in today.fitted)
            if off.was_off:
                state = off.state or {}
                starts.append(
                    (unit, period, off.hours, *off.last_run, state.get("source_file"), state.get("source_row"))
                )
    rows = pl.DataFrame(starts, _SCHEMA, orient="row")
    return rows.with_columns(state=start_state(pl.col("hours_off"), kinds)), findings


def with_own_marks(starts: pl.DataFrame, marks: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Each mark makes the unit's nearest start, within an hour of its time, the plant's `own_doing` (自身原因)."""
    begins = (pl.col("period") - 1) * _PERIOD_MINUTES
    apart = pl.max_horizontal(begins - pl.col("time"), pl.col("time") - begins - _PERIOD_MINUTES + 1, 0)
    near = marks.join(starts.select("unit_id", "period"), on="unit_id").filter(apart <= _LEEWAY_MINUTES)
    matched = near.sort(apart, "period", "time").unique(["unit_id", "time"], keep="first", maintain_order=True)
    marked = matched.unique(["unit_id", "period"], keep="first", maintain_order=True).select(
        "unit_id", "period", own_doing=True, mark_file="source_file", mark_row="source_row"
    )
    rows = starts.join(marked, on=["unit_id", "period"], how="left").with_columns(pl.col("own_doing").fill_null(False))
    stray = marks.join(matched, on=["unit_id", "time"], how="anti", maintain_order="left")
    stray = stray.with_columns(clock=pl.Series(map(clock_text, stray["time"]), dtype=pl.String))
    message = (
        "unit {unit_id} has no compensated start within an hour of {clock}, so this mark has no effect; "
        "correct its unit, day or time to that of a start in metered_starts"
    )
    return rows, findings_at(stray, "own_starts", "time", message, "warning")


def _rises(running: list[bool | None]) -> Iterator[tuple[int, int]]:
    """Each period with output that does not follow another, and how many just before it the meters leave open."""
    uncollected = 0
    for index, is_running in enumerate(running):
        if is_running and not (index and running[index - 1]):
            yield index + 1, uncollected
        uncollected = uncollected + 1 if is_running is None else 0


def _time_off(unit: str, before: int, days_back: Callable[[int], DayRunning], cold_after: Decimal) -> _TimeOff:
    """Follows measured zeros back from a period until the unit last ran, the start is cold, or the meters end."""
    hours = Decimal(0)
    stated: _TimeOff | None = None
    for back in count():
        day = days_back(back)
        running = day.periods.get(unit, [None])[: None if back else before - 1]
        for period, is_running in reversed(list(enumerate(running, 1))):
            if is_running is None:
                return _beyond_the_meters(hours, stated)
            if is_running:
                return _TimeOff(hours, last_run=(day.day, period), overruled=_contradicted(hours, stated))
            hours += PERIOD_HOURS
        if hours > cold_after:
            break
        if state := day.states.get(unit):
            earlier = 0 if state["initial_on"] else state["initial_hours"]
            stated = _TimeOff(hours + (earlier or 0), earlier is not None, state=state)
    return _TimeOff(hours)


def _contradicted(metered: Decimal, stated: _TimeOff | None) -> Row | None:
    if stated is None or not stated.is_known:
        return None
    differs = abs(stated.hours - metered) * 60 > _LEEWAY_MINUTES or (stated.was_off and not metered)
    return stated.state if differs else None


def _beyond_the_meters(metered: Decimal, stated: _TimeOff | None) -> _TimeOff:
    """A stated state carries the time off further back, unless the meters already show more."""
    return stated if stated and stated.hours >= metered else _TimeOff(metered, is_known=False)


def _doubts(unit: str, period: int, off: _TimeOff, uncollected: int, is_fitted: bool) -> Iterator[Finding]:
    def doubt(text: str, state: Row | None = None) -> Finding:
        place = (state.get("source_file"), state.get("source_row")) if state else (None, None)
        return Finding("warning", f"unit {unit} has output from period {period}, {text}", "unit_states", *place)

    hours = f"{off.hours.normalize():f} hours off"
    remedy = "supply the meter data, or its state at 00:00 in unit_states"
    if off.overruled:
        yield doubt(f"after {hours} by its meters, which stand against this stated state; correct one", off.overruled)
    if not off.was_off:
        if uncollected or not off.is_known:
            yield doubt(f"but its meters do not tell whether it ran just before, so no start is paid; {remedy}")
    elif uncollected or not off.is_known:
        yield doubt(f"but its meters do not cover all the time before, so the start counts only {hours}; {remedy}")
    elif is_fitted:
        yield doubt(f"which was fitted, so the time of this start and its {hours} are estimates; supply the meter data")
