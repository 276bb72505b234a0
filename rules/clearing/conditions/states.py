"""Each committed unit's state at 00:00: as the day's file gives it, as the day before left it, or as registered."""

from typing import Any

import polars as pl

from rules.clearing.conditions.faults import PLACE, Test, failing
from rules.clearing.conditions.fleet import COMMITTED
from rules.clearing.starts import START_STATES
from rules.errors import Finding, findings_at
from rules.periods import PERIODS_PER_HOUR

STATE = ("on", "hours", "mw", "start", "stops_after")
_GIVEN = ("initial_on", "initial_hours", "initial_mw")
Curves = dict[tuple[str, str], tuple[float, ...]]


def curves_by_unit(unit_curves: pl.DataFrame) -> Curves:
    """The curves by unit and `hot`, `warm`, `cold` or `stop`."""
    points = unit_curves.sort("step").group_by("unit_id", "curve").agg(pl.col("mw").cast(pl.Float64))
    given = {(unit, curve): tuple(mw) for unit, curve, mw in points.iter_rows()}
    curves = {}
    for unit in set(unit_curves["unit_id"]):
        curves[unit, "stop"] = given.get((unit, "stop"), ())
        for state in START_STATES:
            curves[unit, state] = given.get((unit, f"start_{state}"), given.get((unit, "start"), ()))
    return curves


def without_state(fleet: pl.DataFrame, unit_states: pl.DataFrame) -> pl.DataFrame:
    """The committed units whose state the day's own file does not give."""
    return fleet.filter(COMMITTED).join(unit_states, on="unit_id", how="anti")


def opening_states(
    fleet: pl.DataFrame, unit_states: pl.DataFrame, day_before: pl.DataFrame | None, unit_curves: pl.DataFrame
) -> tuple[pl.DataFrame, list[Finding]]:
    """The `initial_` columns of each committed unit. `day_before` is that day's result, if there is one."""
    rest = without_state(fleet, unit_states)
    carried = []
    if day_before is not None:
        ends = day_before.join(rest, on="unit_id", how="semi")
        carried = [ends.select("unit_id", *(pl.col(f"end_{name}").alias(f"initial_{name}") for name in STATE))]
        rest = rest.join(ends, on="unit_id", how="anti")
    given = given_states(fleet, unit_states)
    findings = state_faults(given, "unit_states") + state_faults(rest, "units")
    if day_before is not None:
        message = "{unit_id} was not committed the day before, so it starts from its state in the registry"
        findings += findings_at(rest, "units", "initial_on", message, "warning")
    curves = curves_by_unit(unit_curves)
    return pl.concat([*carried, _placed(given, curves), _placed(rest, curves)]).sort("unit_id"), findings


def given_states(fleet: pl.DataFrame, unit_states: pl.DataFrame) -> pl.DataFrame:
    """The file's rows for committed units; no other unit has a state."""
    facts = fleet.filter(COMMITTED).select("unit_id", "min_mw", "rated_mw")
    return unit_states.select("unit_id", *_GIVEN, *PLACE).join(facts, on="unit_id")


def state_faults(states: pl.DataFrame, table: str) -> list[Finding]:
    blank = "the state of {unit_id} at 00:00 is not known; fill this in, or list the unit in the day's unit_states"
    mw = pl.col("initial_mw")
    tests: list[Test] = [
        (pl.col("initial_on").is_null(), "initial_on", blank),
        (pl.col("initial_hours").is_null(), "initial_hours", blank),
        (~pl.col("initial_on") & (mw > 0), "initial_mw", "{unit_id} is off, so its output must be 0"),
        (mw > pl.col("rated_mw"), "initial_mw", "{initial_mw} is above the rated {rated_mw} MW of {unit_id}"),
    ]
    free = "the output of {unit_id} before 00:00 is blank, so its ramp limits do not bind in the first period"
    unknown = states.filter(pl.col("initial_on"), mw.is_null())
    return failing(states, table, tests) + findings_at(unknown, table, "initial_mw", free, "warning")


def _placed(states: pl.DataFrame, curves: Curves) -> pl.DataFrame:
    places = [_place_on_curve(state, curves) for state in states.iter_rows(named=True)]
    schema = pl.Schema({"initial_start": pl.String(), "initial_stops_after": pl.Int32()})
    return states.select("unit_id", *_GIVEN).hstack(pl.DataFrame(places, schema, orient="row"))


def _place_on_curve(state: dict[str, Any], curves: Curves) -> tuple[str | None, int | None]:
    """A unit that is on below its minimum is on a curve: the start or stop whose point is nearest to its output."""
    unit, mw, hours = state["unit_id"], state["initial_mw"], state["initial_hours"]
    if not state["initial_on"] or None in (mw, hours, state["min_mw"]) or mw >= state["min_mw"]:
        return None, None
    done = max(round(hours * PERIODS_PER_HOUR), 1)
    starts = {kind: curve for kind in START_STATES if done <= len(curve := curves.get((unit, kind), ()))}
    if starts:
        return min(starts, key=lambda kind: abs(starts[kind][done - 1] - float(mw))), None
    stop = curves.get((unit, "stop"), ())
    if stop:
        return None, len(stop) - 1 - min(range(len(stop)), key=lambda step: abs(stop[step] - float(mw)))
    return None, None
