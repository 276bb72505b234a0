"""Puts a day to the engine. Everything is in order of id, so the order of input rows changes nothing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from rules.clearing.conditions.states import Curves, curves_by_unit
from rules.clearing.conditions.timeline import Timeline, ids_of
from rules.clearing.filings.costs import COSTS
from rules.clearing.model import problem as engine
from rules.clearing.model.problem import Floats
from rules.clearing.parameters import ClearingRules
from rules.clearing.starts import START_STATES
from rules.clearing.tables import Conditions, Filings
from rules.periods import DAY_MINUTES, PERIODS

Row = dict[str, Any]
_PERIOD_MINUTES = DAY_MINUTES // PERIODS
# As shares of the balance penalty: storage gives way first, then renewables, then reserve, and load last.
_RESERVE_SHARE, _RENEWABLE_SHARE, _STORAGE_SHARE = 0.5, 0.3, 0.2


@dataclass(frozen=True)
class Builder:
    """Builds the day-ahead or the real-time problem, by the resolution of its timeline."""

    fleet: pl.DataFrame
    conditions: Conditions
    filings: Filings
    opening: pl.DataFrame
    timeline: Timeline
    rules: ClearingRules

    def problem(self) -> engine.Problem:
        timeline, prices = self.timeline, self.rules.prices
        units = list(enumerate(self.fleet.iter_rows(named=True)))
        scheduled = [(index, unit) for index, unit in units if unit["mode"] != "offer"]
        required = (timeline.reserve_up, timeline.reserve_down, timeline.spin_up, timeline.spin_down)
        up, down, spin_up, spin_down = (np.nan_to_num(mw) for mw in required)
        return engine.Problem(
            network=self._network(),
            load_mw=timeline.bus_weights * timeline.demand,
            units=tuple(self._unit(index, unit) for index, unit in units if unit["mode"] == "offer"),
            schedules=(*(self._schedule(index, unit) for index, unit in scheduled), *self._ties()),
            groups=(*self._groups(), *self._schedule_floors(scheduled)),
            reserves=engine.Reserves(up, down, spin_up, spin_down),
            period_minutes=DAY_MINUTES / len(timeline.demand),
            penalties=_penalties(prices.balance_penalty, prices.network_penalty),
            pricing_penalties=_penalties(prices.pricing_balance_penalty, prices.pricing_network_penalty),
            price_floor=float(prices.clearing_price_floor),
            price_cap=float(prices.clearing_price_cap),
        )

    @cached_property
    def _offers(self) -> dict[str, engine.Offer]:
        figures = pl.col("from_mw", "to_mw", "price").cast(pl.Float64)
        offers = self.filings.valid_offers.sort("segment").group_by("unit_id").agg(figures)
        return {unit: engine.Offer((starts[0], *ends), tuple(prices)) for unit, starts, ends, prices in offers.rows()}

    @cached_property
    def _costs_and_states(self) -> dict[str, Row]:
        rows = self.filings.valid_unit_costs.join(self.opening, on="unit_id")
        return {row["unit_id"]: row for row in rows.iter_rows(named=True)}

    @cached_property
    def _curves(self) -> Curves:
        return curves_by_unit(self.conditions.unit_curves)

    def _unit(self, index: int, unit: Row) -> engine.Unit:
        timeline = self.timeline
        low, high = timeline.unit_min[index], np.fmin(timeline.unit_max[index], timeline.capability[index])
        fixed = timeline.planned[index]
        if not unit["committed"]:
            high = np.where(timeline.must[index] == engine.OFF, 0, high)
        return engine.Unit(
            id=unit["unit_id"],
            bus=unit["bus_id"],
            offer=self._offers[unit["unit_id"]],
            min_mw=np.minimum(low, high),
            max_mw=high,
            rated_mw=float(unit["rated_mw"]),
            ramp_up_mw_per_min=float(unit["ramp_up_mw_per_min"]) if unit["committed"] else math.inf,
            ramp_down_mw_per_min=float(unit["ramp_down_mw_per_min"]) if unit["committed"] else math.inf,
            commitment=self._commitment(index, unit) if unit["committed"] else None,
            fixed_mw=None if np.isnan(fixed).all() else fixed,
            testing=timeline.testing[index] > 0,
        )

    def _commitment(self, index: int, unit: Row) -> engine.Commitment:
        """An order from dispatch overrides the unit's own earliest start and stop. Fujian 2026, 第二十四条(一)."""
        rules, filed = self.rules.commitment, self._costs_and_states[unit["unit_id"]]
        must = self.timeline.must[index].astype(np.int8)
        starts = tuple(self._starts(unit, filed))
        first_needed = _first((must == engine.ON) | ~np.isnan(self.timeline.planned[index]))
        first_start = _period_from(unit["earliest_start"], rules.default_earliest_start)
        first_stop = _period_from(unit["earliest_stop"], rules.default_earliest_stop)
        return engine.Commitment(
            initial=_state(filed, out_from_midnight=must[0] == engine.OFF),
            starts=starts,
            no_load_per_h=float(filed[COSTS["no_load"]]),
            min_up_h=float(unit["min_up_h"]),
            min_down_h=float(unit["min_down_h"]),
            max_starts=unit["max_starts"],
            first_start_period=max(0, min(first_start, first_needed - max(len(start.curve_mw) for start in starts))),
            first_stop_period=min(first_stop, _first(must == engine.OFF)),
            stop_curve_mw=self._curves.get((unit["unit_id"], "stop"), ()),
            must=must,
        )

    def _starts(self, unit: Row, filed: Row) -> Iterator[engine.Start]:
        """A start's lead time runs from when the day-ahead result is published. Chongqing 2024, 附表2."""
        rules = self.rules.commitment
        hours_off = (0, float(rules.warm_start_from_hours), float(rules.cold_start_after_hours) + engine.JUST_OVER)
        for state, from_hours in zip(START_STATES, hours_off, strict=True):
            ready = _minutes(rules.start_notice_time) + (unit[f"start_{state}_h"] or 0) * 60 - DAY_MINUTES
            curve = self._curves.get((unit["unit_id"], state), ())
            yield engine.Start(
                from_hours, float(filed[COSTS[state]]), curve, max(0, math.ceil(ready / _PERIOD_MINUTES))
            )

    def _schedule(self, index: int, unit: Row) -> engine.Schedule:
        """Self-schedules clear first, storage after renewables. Fujian 2026, 第二十一条, 第二十六条, 第二十七条."""
        timeline = self.timeline
        within = np.clip(timeline.planned[index], np.minimum(timeline.unit_min[index], 0), timeline.unit_max[index])
        priority = engine.Priority.FIXED
        if unit["mode"] == "self_schedule":
            stores = unit["fuel"] in ("storage", "pumped_storage")
            priority = engine.Priority.STORAGE if stores else engine.Priority.RENEWABLE
        mw = np.where(timeline.must[index] == engine.OFF, 0, within)
        return engine.Schedule(unit["unit_id"], unit["bus_id"], mw, priority)

    def _schedule_floors(self, scheduled: list[tuple[int, Row]]) -> Iterator[engine.Group]:
        """A lower limit on a self-scheduled unit bounds its curtailment, as a group of one."""
        for index, unit in scheduled:
            floor = np.minimum(self.timeline.unit_min[index], self._schedule(index, unit).mw)
            if unit["mode"] == "self_schedule" and (floor > 0).any():
                yield engine.Group(f"unit {unit['unit_id']}", (unit["unit_id"],), np.where(floor > 0, floor, np.nan))

    def _ties(self) -> Iterator[engine.Schedule]:
        buses = dict(self.conditions.ties.select("tie_id", "bus_id").iter_rows())
        for tie, mw in zip(sorted(buses), self.timeline.ties, strict=True):
            yield engine.Schedule(f"tie {tie}", buses[tie], mw)

    def _groups(self) -> Iterator[engine.Group]:
        timeline, members = self.timeline, self.conditions.unit_groups
        for index, group in enumerate(ids_of(members, "group_id")):
            limits = (timeline.group_min, timeline.group_max, timeline.group_min_on, timeline.group_max_on)
            units = tuple(ids_of(members.filter(group_id=group), "unit_id"))
            yield engine.Group(group, units, *(limit[index] for limit in limits))

    def _network(self) -> engine.Network:
        conditions, timeline = self.conditions, self.timeline
        lines = tuple(
            engine.Line(
                id=line["line_id"],
                from_bus=line["from_bus"],
                to_bus=line["to_bus"],
                reactance=line["x_pu"],
                limit_mw=timeline.line_limit[index],
                emergency_mw=None if line["emergency_limit_mw"] is None else float(line["emergency_limit_mw"]),
                out=timeline.line_out[index] > 0,
            )
            for index, line in enumerate(conditions.lines.sort("line_id").iter_rows(named=True))
        )
        sections = tuple(
            engine.Section(
                section,
                dict(sorted(conditions.section_lines.filter(section_id=section).select("line_id", "factor").rows())),
                _unlimited(timeline.section_min[index], -math.inf),
                _unlimited(timeline.section_max[index], math.inf),
            )
            for index, section in enumerate(ids_of(conditions.sections, "section_id"))
        )
        listed = conditions.lines if self.rules.security.check_every_line_outage else conditions.contingencies
        return engine.Network(
            tuple(ids_of(conditions.buses, "bus_id")), lines, sections, tuple(ids_of(listed, "line_id"))
        )


def _state(row: Row, out_from_midnight: bool) -> engine.State:
    return engine.State(
        on=row["initial_on"],
        hours=float(row["initial_hours"]),
        mw=None if row["initial_mw"] is None else float(row["initial_mw"]),
        start_kind=START_STATES.index(row["initial_start"]) if row["initial_start"] else None,
        stops_after=None if out_from_midnight else row["initial_stops_after"],
    )


def _penalties(balance: float, network: float) -> engine.Penalties:
    shares = (_RESERVE_SHARE, _RENEWABLE_SHARE, _STORAGE_SHARE)
    return engine.Penalties(balance, network, *(balance * share for share in shares))


def _unlimited(limit: Floats, infinity: float) -> Floats:
    return np.where(np.isnan(limit), infinity, limit)


def _minutes(clock: time) -> int:
    return clock.hour * 60 + clock.minute


def _period_from(minutes: int | None, default: time) -> int:
    return math.ceil((_minutes(default) if minutes is None else minutes) / _PERIOD_MINUTES)


def _first(flags: np.ndarray) -> int:
    """The first step that is flagged, or one far beyond the day."""
    return int(flags.argmax()) if flags.any() else 2 * len(flags)
