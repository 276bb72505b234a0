"""The starts and stops that each unit could make, and what they mean for its state.

Fujian 2026, 第二十四条(一) and 第二十九条; Chongqing 2024, 附表2.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rules.clearing.model.problem import Commitment, State
from rules.clearing.model.units import Flags, Fleet, Floats, Ints

AT_MINIMUM_MW = 1e-3
"""A stored output is rounded, so one this close to the minimum counts as at it."""


@dataclass(frozen=True)
class Events:
    """Possible starts (the first period on) or stops (the first period off)."""

    unit: Ints
    period: Ints
    kind: Ints
    length: Ints  # Of its curve.
    certain: Flags  # Begun yesterday.

    @classmethod
    def of(cls, rows: list[tuple[int, int, int, int, bool]]) -> "Events":
        unit, period, kind, length, certain = np.array(rows, int).reshape(-1, 5).T
        return cls(unit, period, kind, length, certain > 0)

    def cover(self, shape: tuple[int, int], offset: Ints | int = 0, count: Ints | int = 1) -> sparse.csr_array:
        """(units x periods, events): 1 in the `count` periods that begin `offset` after each event."""
        return windows(self.unit, self.period + offset, np.asarray(count), shape).T.tocsr()


def windows(unit: Ints, first: Ints, count: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """A row for each window of a unit's periods, 1 where it lies within the flat (units, periods) shape."""
    begin, end = np.clip(first, 0, shape[1]), np.clip(first + count, 0, shape[1])
    sizes = np.maximum(end - begin, 0)
    pointers = np.r_[0, np.cumsum(sizes)]
    columns = np.repeat(unit * shape[1] + begin - pointers[:-1], sizes) + np.arange(pointers[-1])
    return sparse.csr_array((np.ones(len(columns)), columns, pointers), shape=(len(unit), shape[0] * shape[1]))


def start_kind(rule: Commitment, hours_off: ArrayLike) -> Ints:
    """The entry of `starts` that applies after so many hours off."""
    thresholds = [start.from_hours_off - 1e-9 for start in rule.starts[1:]]
    return np.searchsorted(thresholds, np.asarray(hours_off), side="right")


class Switching:
    """The fleet's starts and stops. Its horizon runs past midnight by the longest stop curve."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        units, self.periods = fleet.shape
        self.rules = [self._normalised(unit, rule) for unit, rule in enumerate(fleet.rules)]
        self.min_up = np.array([max(fleet.periods_in(rule.min_up_h), 1) for rule in self.rules], int)
        self.min_down = np.array([max(fleet.periods_in(rule.min_down_h), 1) for rule in self.rules], int)
        self.start_curve = np.array([max(len(start.curve_mw) for start in rule.starts) for rule in self.rules], int)
        self.stop_curve = np.array([len(rule.stop_curve_mw) for rule in self.rules], int)
        self.was_on = np.array([rule.initial.on for rule in self.rules], bool)
        self.shape = (units, self.periods + self.stop_curve.max(initial=0))

        beyond = ((0, 0), (0, self.shape[1] - self.periods))
        held = np.arange(self.shape[1]) < np.array([self._held(rule) for rule in self.rules], int)[:, None]
        self.must_on = np.pad(fleet.must_on, beyond) | held & self.was_on[:, None]
        self.must_off = np.pad(fleet.must_off, beyond) | held & ~self.was_on[:, None]
        self.stops = Events.of([event for unit in range(units) for event in self._stops(unit)])
        self.starts = Events.of([event for unit in range(units) for event in self._starts(unit)])

    def _normalised(self, unit: int, rule: Commitment) -> Commitment:
        if any(start.curve_mw for start in rule.starts):
            # NaN stands for the minimum of whichever period the start falls in.
            starts = tuple(replace(start, curve_mw=start.curve_mw or (np.nan,)) for start in rule.starts)
            rule = replace(rule, starts=starts)
        if rule.initial.on and self.fleet.must_off[unit, 0] and not self._held(rule):
            return replace(rule, initial=State(on=False, hours=0))
        return rule

    def _held(self, rule: Commitment) -> int:
        """The periods for which yesterday's start or stop still binds."""
        if rule.initial.on and rule.initial.stops_after is not None:
            return rule.initial.stops_after
        return self.fleet.periods_in((rule.min_up_h if rule.initial.on else rule.min_down_h) - rule.initial.hours)

    def _stops(self, unit: int) -> list[tuple[int, int, int, int, bool]]:
        rule, length = self.rules[unit], int(self.stop_curve[unit])
        events, first = [], max(rule.first_stop_period, length)
        if rule.initial.on and rule.initial.stops_after is not None:
            events.append((unit, rule.initial.stops_after, 0, length, True))
            first = max(first, rule.initial.stops_after + 1)
        if not rule.initial.on:
            first = max(first, self._first_start(rule) + self.min_up[unit])
        possible = ~self.must_on[unit] & np.r_[rule.initial.on, ~self.must_off[unit, :-1]]
        return events + [(unit, t, 0, length, False) for t in range(first, self.periods + length) if possible[t]]

    def _first_start(self, rule: Commitment) -> int:
        return max(rule.first_start_period, self._held(rule))

    def _starts(self, unit: int) -> list[tuple[int, int, int, int, bool]]:
        rule, hours = self.rules[unit], self.fleet.problem.period_hours
        events = []
        if rule.initial.on and rule.initial.start_kind is not None:
            kind, since = rule.initial.start_kind, max(round(rule.initial.hours / hours), 1)
            if since <= len(rule.starts[kind].curve_mw):
                events.append((unit, -since, kind, len(rule.starts[kind].curve_mw), True))
        if rule.max_starts == 0:
            return events
        period = np.arange(self.periods)
        possible = ~self.must_off[unit, period] & ~np.r_[rule.initial.on, self.must_on[unit]][period]
        possible &= period >= rule.first_start_period
        for kind, reached in enumerate(self._kinds_reached(unit)):
            start = rule.starts[kind]
            allowed = period[possible & reached & (period >= start.first_period)]
            events += [(unit, t, kind, len(start.curve_mw), False) for t in allowed]
        return events

    def _kinds_reached(self, unit: int) -> Flags:
        """(kinds, periods): the unit can have been off for as long as this kind of start needs."""
        rule, period = self.rules[unit], np.arange(self.periods)
        reached = np.arange(len(rule.starts))[:, None] == self.first_kind(unit)
        stops = self.stops.period[self.stops.unit == unit]
        if len(stops) and (rule.initial.on or rule.max_starts != 1):
            for kind, (least, most) in enumerate(self.periods_off(unit)):
                reached[kind] |= (period - stops.min() >= least) & (least < most)
        for kind, start in enumerate(rule.starts[:-1]):
            moved = reached[kind] & np.isin(period, start.charged_as_colder)
            reached[kind] &= ~moved
            reached[kind + 1] |= moved
        return reached

    def first_kind(self, unit: int) -> Ints:
        """In each period, the kind of a start by a unit that has been off since yesterday; -1 if it was on."""
        rule = self.rules[unit]
        hours_off = rule.initial.hours + np.arange(self.periods) * self.fleet.problem.period_hours
        return np.where(rule.initial.on, -1, start_kind(rule, hours_off))

    def periods_off(self, unit: int) -> list[tuple[int, int]]:
        """For each kind of start, the periods off from which it applies and from which it no longer does."""
        edges = [0, *(self.fleet.periods_in(start.from_hours_off) for start in self.rules[unit].starts[1:]), 10**6]
        return [(max(least, int(self.min_down[unit])), most) for least, most in pairwise(edges)]

    def curve_points(self, events: Events, starting: bool) -> tuple[Ints, Ints, Floats]:
        """Every point of the events' curves that falls within the day: its event, its period and its output."""
        points = []
        for event in np.flatnonzero(events.length):
            rule, period = self.rules[events.unit[event]], events.period[event]
            curve = rule.starts[events.kind[event]].curve_mw if starting else rule.stop_curve_mw
            first = period if starting else period - len(curve)
            points += [(event, t, mw) for t, mw in enumerate(curve, first) if 0 <= t < self.periods]
        found = np.array(points, float).reshape(-1, 3)
        owner, periods = found[:, 0].astype(int), found[:, 1].astype(int)
        return owner, periods, np.where(np.isnan(found[:, 2]), self.fleet.low[events.unit[owner], periods], found[:, 2])

    def opening_mw(self) -> Floats:
        """Each unit's output before the day; NaN where it is unknown, or the unit was off or on a curve."""
        mw = np.array([rule.initial.mw if rule.initial.on else None for rule in self.rules], float)
        mw[self.starts.unit[self.starts.certain]] = np.nan
        mw[self.stops.unit[self.stops.certain & (self.stops.period < self.stops.length)]] = np.nan
        return np.where(np.abs(mw - self.fleet.low[:, 0]) <= AT_MINIMUM_MW, self.fleet.low[:, 0], mw)

    def starts_made(self, unit: int, on: Flags) -> list[tuple[int, int]]:
        """The period and kind of each start in one unit's commitment."""
        rule, hours = self.rules[unit], self.fleet.problem.period_hours
        made, stopped_at = [], -rule.initial.hours
        for period in np.flatnonzero(np.diff(on, prepend=rule.initial.on)):
            if not on[period]:
                stopped_at = period * hours
                continue
            kind = int(start_kind(rule, period * hours - stopped_at))
            while int(period) in rule.starts[kind].charged_as_colder:
                kind += 1
            made.append((int(period), kind))
        return made

    def start_kinds(self, on: Flags) -> Ints:
        """Where a commitment starts a unit, the kind of the start; -1 elsewhere."""
        kinds = np.full(on.shape, -1)
        for unit, row in enumerate(on):
            for period, kind in self.starts_made(unit, row):
                kinds[unit, period] = kind
        return kinds

    def events(self, on: Flags) -> tuple[Flags, Flags]:
        """Which of the possible starts and stops a commitment makes."""
        starts, stops = self.starts, self.stops
        started = starts.certain | (self.start_kinds(on)[starts.unit, starts.period.clip(0)] == starts.kind)
        stopping = np.column_stack([self.was_on, on[:, :-1]]) & ~on
        return started, stopping[stops.unit, stops.period]
