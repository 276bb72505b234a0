"""Starts and stops, retraced from a unit's on-and-off record. Fujian 2026, 第二十四条, 第二十九条 and 附录五."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time
from functools import cached_property

import numpy as np
import polars as pl

from rules.clearing.checker.evidence import CLOSE_MW, Curve, Evidence, Flags, Row, Unit
from rules.periods import HOURS, PERIODS, PERIODS_PER_HOUR

_MINUTES = 60 // PERIODS_PER_HOUR


@dataclass(frozen=True)
class Switch:
    """A start or a stop. `period` counts from 0 and is the first in the new state; it may lie beyond the day."""

    period: int
    hours_before: float
    """How long the state before had lasted."""


class Record:
    """One committed unit's day."""

    def __init__(self, evidence: Evidence, unit: Unit, state: Row) -> None:
        self.evidence, self.unit, self.state, self.rules = evidence, unit, state, evidence.rules.commitment
        self.starts: list[Switch] = []
        self.stops: list[Switch] = []
        ahead = [] if state["end_stops_after"] is None else [True] * state["end_stops_after"] + [False]
        was_on, hours = state["initial_on"], float(state["initial_hours"])
        for period, on in enumerate([*unit.on, *ahead]):
            if on != was_on:
                (self.starts if on else self.stops).append(Switch(period, hours))
                was_on, hours = on, 0
            hours += 1 / PERIODS_PER_HOUR
            if period == PERIODS - 1:
                self.end_hours = hours
        points = evidence.conditions.unit_curves.filter(unit_id=unit.id).sort("step").select("curve", "mw")
        self.curves: dict[str, list[float]] = {}
        for curve, mw in points.iter_rows():
            self.curves.setdefault(curve, []).append(float(mw))

    def kind(self, start: Switch) -> str:
        hours = round(start.hours_before, 6)
        warm, cold = float(self.rules.warm_start_from_hours), float(self.rules.cold_start_after_hours)
        return "hot" if hours < warm else "warm" if hours <= cold else "cold"

    def start_curve(self, kind: str) -> list[float]:
        return self.curves.get(f"start_{kind}", self.curves.get("start", []))

    @cached_property
    def curve_mw(self) -> Curve:
        """The output that a start or stop curve sets; NaN elsewhere."""
        stop_curve = self.curves.get("stop", [])
        laid = [(start.period, self.start_curve(self.kind(start))) for start in self.starts]
        laid += [(stop.period - len(stop_curve), stop_curve) for stop in self.stops if not self._is_forced(stop)]
        if self.state["initial_start"]:
            done = max(round(float(self.state["initial_hours"]) * PERIODS_PER_HOUR), 1)
            laid.append((-done, self.start_curve(self.state["initial_start"])))
        mw = np.full(PERIODS, np.nan)
        for first, curve in laid:
            for period, value in enumerate(curve, first):
                if 0 <= period < PERIODS:
                    mw[period] = value
        return mw if not self._out_from_midnight else np.where(self.unit.on, mw, np.nan)

    @property
    def on_curve(self) -> Flags:
        return ~np.isnan(self.curve_mw)

    @cached_property
    def at_edge(self) -> Flags:
        """Its first and last periods on, where it has no curve."""
        firsts = [start.period for start in self.starts if not self.start_curve(self.kind(start))]
        lasts = [] if "stop" in self.curves else [stop.period - 1 for stop in self.stops]
        return np.isin(np.arange(PERIODS), firsts + lasts)

    @property
    def _out_from_midnight(self) -> bool:
        return bool(self.unit.must_stop[0])

    def _is_forced(self, stop: Switch) -> bool:
        return stop.period == 0 and self._out_from_midnight

    def faults(self) -> Iterator[str]:
        unit, tell = self.unit, self.evidence.faults
        yield from tell(~unit.on & (unit.must_run | ~np.isnan(unit.plan)), f"{unit.id} is off but must run")
        off_curve = self.on_curve & (~unit.on | (np.abs(unit.mw - self.curve_mw) > CLOSE_MW))
        yield from tell(off_curve, f"{unit.id} gives {{}} MW, but its curve says {{}}", unit.mw, self.curve_mw)
        above = self.at_edge & (unit.mw > unit.floor + CLOSE_MW)
        yield from tell(above, f"{unit.id} starts or stops at {{}} MW, above its minimum of {{}}", unit.mw, unit.floor)
        most = unit.facts["max_starts"]
        if most is not None and len(self.starts) > most:
            yield f"{unit.id} starts {len(self.starts)} times, but may {most}"
        for start in self.starts:
            yield from (f"period {start.period + 1}: {unit.id} starts {fault}" for fault in self._start_faults(start))
        for stop in self.stops:
            yield from (f"period {stop.period + 1}: {unit.id} stops {fault}" for fault in self._stop_faults(stop))

    def _start_faults(self, start: Switch) -> Iterator[str]:
        facts, minute = self.unit.facts, start.period * _MINUTES
        if start.hours_before + 1e-6 < facts["min_down_h"]:
            yield f"after {start.hours_before:g} h off, short of its minimum"
        needed = np.flatnonzero(self.unit.must_run | ~np.isnan(self.unit.plan))
        longest = max(len(self.start_curve(kind)) for kind in ("hot", "warm", "cold"))
        ordered = len(needed) and start.period >= needed[0] - longest
        if minute < _clock(facts["earliest_start"], self.rules.default_earliest_start) and not ordered:
            yield "before its earliest start"
        notice_minutes = minute + HOURS * 60 - _clock(None, self.rules.start_notice_time)
        if notice_minutes < (facts[f"start_{self.kind(start)}_h"] or 0) * 60:
            yield f"with less notice than a {self.kind(start)} start needs"

    def _stop_faults(self, stop: Switch) -> Iterator[str]:
        facts, state = self.unit.facts, self.state
        if state["initial_stops_after"] == stop.period:
            return  # Decided, and checked, the day before.
        if stop.hours_before + 1e-6 < facts["min_up_h"]:
            yield f"after {stop.hours_before:g} h on, short of its minimum"
        if self._is_forced(stop):
            return
        ordered = self.unit.must_stop[: stop.period + 1].any()
        if stop.period * _MINUTES < _clock(facts["earliest_stop"], self.rules.default_earliest_stop) and not ordered:
            yield "before its earliest stop"
        if stop.period < len(self.curves.get("stop", [])):
            yield "without running its stop curve"
        elif stop.period == 0 and float(state["initial_mw"] or 0) > self.unit.low[0] + CLOSE_MW:
            yield f"from {state['initial_mw']} MW, above its minimum"


def _clock(minutes: int | None, default: time) -> int:
    return default.hour * 60 + default.minute if minutes is None else minutes


def records_of(evidence: Evidence) -> list[Record]:
    states = {row["unit_id"]: row for row in evidence.states.iter_rows(named=True)}
    return [Record(evidence, unit, states[unit.id]) for unit in evidence.units if unit.committed and unit.id in states]


def commitment_faults(evidence: Evidence, starts: pl.DataFrame) -> Iterator[str]:
    """Every start and stop is allowed, and the stored starts and end states are those of the dispatch."""
    known = set(evidence.states["unit_id"])
    yield from (f"{unit.id} has no state" for unit in evidence.units if unit.committed and unit.id not in known)
    retraced = set()
    for record in records_of(evidence):
        yield from record.faults()
        unit, state = record.unit, record.state
        retraced |= {(unit.id, s.period + 1, round(s.hours_before, 6), record.kind(s)) for s in record.starts}
        hours_wrong = abs(float(state["end_hours"]) - record.end_hours) > 1e-5
        if hours_wrong or state["end_on"] != unit.on[-1] or abs(float(state["end_mw"]) - unit.mw[-1]) > CLOSE_MW:
            yield f"the state of {unit.id} at 24:00 is not that of its dispatch"
        promised = state["initial_stops_after"]
        if promised is not None and unit.on[promised]:
            yield f"period {promised + 1}: {unit.id} is still on after its stop curve"
    rows = starts.select("unit_id", "period", "hours_off", "state").iter_rows()
    stored = {(name, period, round(float(hours), 6), kind) for name, period, hours, kind in rows}
    for name, period, *_ in sorted(stored ^ retraced):
        yield f"period {period}: the stored start of {name} is not that of its dispatch"


def opening_faults(evidence: Evidence, given: pl.DataFrame, day_before: pl.DataFrame | None) -> Iterator[str]:
    """A unit starts from the day's own file, or else from the day before's end, or else from the registry."""
    names = ("on", "hours", "mw")
    sources = [(evidence.conditions.units, "initial"), *([] if day_before is None else [(day_before, "end")])]
    expected: dict[str, tuple[object, ...]] = {}
    for rows, prefix in [*sources, (given, "initial")]:
        expected |= {row[0]: row[1:] for row in rows.select("unit_id", *(f"{prefix}_{n}" for n in names)).iter_rows()}
    for name, *state in evidence.states.select("unit_id", *(f"initial_{n}" for n in names)).iter_rows():
        if tuple(state) != expected.get(name):
            yield f"the state of {name} at 00:00 is not the one given or carried over"
