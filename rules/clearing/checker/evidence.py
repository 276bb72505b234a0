"""A result with the inputs it came from, read as one curve at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from rules.clearing.parameters import ClearingRules
from rules.clearing.tables import Conditions, Filings, Latest
from rules.periods import HOURS, INTERVALS, PERIODS

Curve = NDArray[np.float64]
Flags = NDArray[np.bool_]
Row = dict[str, Any]
CLOSE_MW = 0.005
_SIDES = ("min_mw", "max_mw")


class Curves:
    """One column of a table as a curve for each key, NaN where it has no value."""

    def __init__(self, rows: pl.DataFrame, value: str | pl.Expr, *key: str) -> None:
        step = "interval" if "interval" in rows.columns else "period"
        self.length = INTERVALS if step == "interval" else PERIODS
        numbers = rows.with_columns(number=value, whole=pl.lit("")).drop_nulls("number")
        grouped = numbers.group_by(key or "whole").agg(step, pl.col("number").cast(pl.Float64))
        self._rows = {row[: len(key)]: n for n, row in enumerate(grouped.drop(step, "number").iter_rows())}
        points = grouped.with_row_index("n").explode(step, "number")
        self._curves = np.full((grouped.height + 1, self.length), np.nan)  # The last is for any other key.
        self._curves[points["n"].to_numpy(), points[step].to_numpy() - 1] = points["number"].to_numpy()

    def __call__(self, *key: str | None) -> Curve:
        return self._curves[self._rows.get(key, -1)].copy()


def first_known(*curves: Curve | float) -> Curve:
    """In each step, the first value that is not NaN."""
    result = np.asarray(curves[-1], float)
    for curve in curves[-2::-1]:
        result = np.where(np.isnan(curve), result, curve)
    return result


@dataclass(frozen=True)
class Unit:
    """One unit's result, and what was asked of it."""

    facts: Row
    offers: bool
    committed: bool
    on: Flags
    mw: Curve
    low: Curve
    high: Curve
    plan: Curve
    """Its schedule, or where an offering unit's output is fixed."""
    must_run: Flags
    must_stop: Flags

    @property
    def id(self) -> str:
        return self.facts["unit_id"]

    @property
    def floor(self) -> Curve:
        """A fixed output takes the place of both limits."""
        return first_known(self.plan, self.low)

    @property
    def ceiling(self) -> Curve:
        return first_known(self.plan, self.high)

    def ramp(self, side: str, minutes: float) -> float:
        return float(self.facts[f"ramp_{side}_mw_per_min"]) * minutes


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """A day-ahead result, or with `latest` a real-time one."""

    conditions: Conditions
    filings: Filings
    rules: ClearingRules
    dispatch: pl.DataFrame
    slacks: pl.DataFrame
    states: pl.DataFrame
    latest: Latest | None = None
    _curves: dict[tuple[Any, ...], Curves] = field(default_factory=dict, init=False)

    @property
    def step(self) -> str:
        return "interval" if self.latest else "period"

    @property
    def steps(self) -> int:
        return INTERVALS if self.latest else PERIODS

    @property
    def minutes(self) -> float:
        return HOURS * 60 / self.steps

    @property
    def close_sum_mw(self) -> float:
        """How near a sum over all units must be, since each is stored to 0.001 MW."""
        return 2 * CLOSE_MW + 0.0005 * self.conditions.units.height

    def curves(self, rows: pl.DataFrame, value: str, *key: str) -> Curves:
        """Kept by the identity of `rows`, which must therefore be one of this record's own tables."""
        if (name := (id(rows), value, *key)) not in self._curves:
            self._curves[name] = Curves(rows, value, *key)
        return self._curves[name]

    def held(self, periods: Any) -> Any:
        """A day-ahead curve in this market's steps."""
        return np.repeat(periods, self.steps // PERIODS)

    def smooth(self, periods: Curve) -> Curve:
        """A day-ahead curve read off a line through the middles of its periods."""
        if not self.latest:
            return periods
        return np.interp((np.arange(INTERVALS) + 0.5) / INTERVALS, (np.arange(PERIODS) + 0.5) / PERIODS, periods)

    def update(self, table: str, value: str, **key: str) -> Curve:
        """What a real-time table says of one thing; nothing in the day-ahead market."""
        if not self.latest:
            return np.full(PERIODS, np.nan)
        return self.curves(getattr(self.latest, table), value, *key)(*key.values())

    def out(self, column: str, name: str, planned_only: bool = False) -> Flags:
        """Where a line or a unit is out of service."""
        out = np.zeros(self.steps, bool)
        for row in self._outages:
            if row[column] == name and ("first_period" in row or not planned_only):
                out[row["first"] : row["last"]] = True
        return out

    def slack(self, kind: str, subject: str | None = None, outage: str | None = None) -> Curve:
        """What the result admits to."""
        return np.nan_to_num(self.curves(self.slacks, "mw", "kind", "subject_id", "outage_id")(kind, subject, outage))

    def filed(self, curve: str, filer: str) -> Curve:
        return self.curves(self.filings.valid_curves, "mw", "curve", "filer_id")(curve, filer)

    def faults(self, wrong: Flags, what: str, *figures: Curve) -> Iterator[str]:
        """One fault for the first wrong step; `what` has a `{}` for each figure."""
        if wrong.any():
            first, more = int(wrong.argmax()), int(wrong.sum()) - 1
            for figure in figures:
                what = what.replace("{}", f"{figure[first]:.3f}", 1)
            yield f"{self.step} {first + 1}{f' and {more} more' if more else ''}: {what}"

    @cached_property
    def load(self) -> Curve:
        """The demand that was to be served."""
        buyers = self.filings.valid_curves.filter(curve="demand")["filer_id"].unique()
        declared = first_known(Curves(self.conditions.residential_load, "mw")(), 0)
        declared = sum((self.filed("demand", buyer) for buyer in buyers), declared)
        return first_known(self.update("rt_load", "mw"), self.smooth(declared))

    @cached_property
    def ties(self) -> list[tuple[str, Curve]]:
        """Each tie line's bus and power."""
        plans = Curves(self.conditions.ties, "mw", "tie_id")
        return [
            (bus, first_known(self.update("rt_ties", "mw", tie_id=tie), self.smooth(plans(tie))))
            for tie, bus in self.conditions.ties.select("tie_id", "bus_id").unique().iter_rows()
        ]

    @cached_property
    def units(self) -> list[Unit]:
        offering, committed = set(self.filings.valid_offers["unit_id"]), set(self.filings.valid_unit_costs["unit_id"])
        rows = self.conditions.units.sort("unit_id").iter_rows(named=True)
        return [self._unit(row, row["unit_id"] in offering, row["unit_id"] in committed) for row in rows]

    @cached_property
    def _outages(self) -> list[Row]:
        scale = self.steps // PERIODS
        spans = self.conditions.outages.with_columns(
            first=(pl.col("first_period") - 1) * scale, last=pl.col("last_period") * scale
        ).to_dicts()
        if self.latest:
            forced = self.latest.rt_outages.with_columns(first=pl.col("first_interval") - 1, last="last_interval")
            spans += forced.to_dicts()
        return spans

    @cached_property
    def _orders(self) -> Curves:
        """1 where a unit has an order or duty of a kind, its own or its group's."""
        conditions = self.conditions
        by_group = conditions.group_limits.join(conditions.unit_groups, on="group_id")
        sources = [(conditions.unit_limits, "must"), (conditions.unit_limits, "duty"), (by_group, "must")]
        orders = pl.concat(rows.select("unit_id", "period", order=column) for rows, column in sources)
        return Curves(orders, pl.lit(1), "unit_id", "order")

    def _unit(self, facts: Row, offers: bool, committed: bool) -> Unit:
        name = facts["unit_id"]
        kinds = ("on", "off", "testing", "heat_supply", "frequency_regulation")
        ordered = {kind: self.held(self._orders(name, kind) == 1) for kind in kinds}
        must_run = ordered["on"] | ordered["testing"] | ordered["heat_supply"].any()

        declared = [self.held(self.curves(self.conditions.unit_limits, side, "unit_id")(name)) for side in _SIDES]
        must_stop = (
            ordered["off"] | ordered["frequency_regulation"] | _shut(*declared) | self.out("unit_id", name, True)
        )
        low, high = self._limits(facts, committed, *(np.where(must_stop, np.nan, limit) for limit in declared))
        updated = [self.update("rt_unit_limits", side, unit_id=name) for side in _SIDES]
        tripped = self.out("unit_id", name) | _shut(*updated)
        new_low, new_high = (np.where(tripped, np.nan, limit) for limit in updated)
        low, high = first_known(new_low, low), first_known(new_high, high)

        forecast, schedule = self.update("rt_schedules", "mw", unit_id=name), self.filed("schedules", name)
        plan = self.held(schedule) if offers else self.smooth(schedule)
        if offers and not committed:
            high = np.fmin(high, first_known(forecast, self.smooth(self.filed("capability", name))))
        else:
            plan = first_known(forecast, plan)
        must_stop |= tripped
        if offers:
            plan = np.where(must_stop, np.nan, np.minimum(plan, first_known(new_high, np.inf)))
        on, mw = (self.curves(self.dispatch, column, "unit_id")(name) for column in ("is_on", "mw"))
        return Unit(facts, offers, committed, on == 1, mw, np.minimum(low, high), high, plan, must_run, must_stop)

    def _limits(self, facts: Row, committed: bool, low: Curve, high: Curve) -> tuple[Curve, Curve]:
        most = float(facts["rated_mw"] if facts["max_mw"] is None else facts["max_mw"])
        high = first_known(high, most)
        if not committed:
            return first_known(low, -most if facts["fuel"] in ("storage", "pumped_storage") else 0), high
        share = self.rules.fleet.technical_minimum_share
        technical = float(facts["rated_mw"] * share) if share and facts["fuel"] == "coal" else 0
        least = technical if facts["min_mw"] is None else float(facts["min_mw"])
        low = first_known(low, least)
        if self.rules.commitment.raises_minimum and facts["fuel"] == "coal":
            low = np.maximum(low, np.minimum(max(technical, least), high))
        return low, high


def _shut(low: Curve, high: Curve) -> Flags:
    return (high == 0) & (np.nan_to_num(low) == 0)
