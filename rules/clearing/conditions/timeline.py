"""Everything that varies through a day, as arrays with a row for each id in order and a column for each step."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from rules.clearing.conditions.faults import STEPS, each_step
from rules.clearing.conditions.fleet import COAL, COMMITTED, OFFERING
from rules.clearing.conditions.grid import section_periods
from rules.clearing.conditions.limits import unit_periods
from rules.clearing.model.problem import FREE, OFF, ON, Floats
from rules.clearing.tables import Conditions, Latest
from rules.periods import INTERVALS_PER_PERIOD, PERIODS


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """NaN means no value: no limit, no plan or no requirement."""

    demand: Floats
    bus_weights: Floats
    ties: Floats
    planned: Floats
    capability: Floats
    unit_min: Floats
    unit_max: Floats
    must: Floats
    testing: Floats
    line_limit: Floats
    line_out: Floats
    section_min: Floats
    section_max: Floats
    group_min: Floats
    group_max: Floats
    group_min_on: Floats
    group_max_on: Floats
    reserve_up: Floats
    reserve_down: Floats
    spin_up: Floats
    spin_down: Floats


def ids_of(rows: pl.DataFrame, key: str) -> list[str]:
    return sorted(set(rows[key]))


def spread(rows: pl.DataFrame, key: str, ids: Sequence[str], value: str | pl.Expr, step: str = "period") -> Floats:
    """One value of each row, placed by its id and step."""
    row_of = pl.col(key).cast(pl.Enum(ids)).to_physical().cast(pl.Int64)
    cells = rows.with_columns(cell=value).select(row_of, pl.col(step) - 1, pl.col("cell").cast(pl.Float64))
    array = np.full((len(ids), STEPS[step]), np.nan)
    array[cells[key].to_numpy(), cells[step].to_numpy()] = cells["cell"].to_numpy()
    return array


def _series(rows: pl.DataFrame, value: str, step: str = "period") -> Floats:
    return spread(rows.with_columns(all=pl.lit("")), "all", [""], value, step)[0]


def _over(changes: Floats, base: Floats) -> Floats:
    return np.where(np.isnan(changes), base, changes)


def _out(outages: pl.DataFrame, key: str, ids: Sequence[str], step: str) -> Floats:
    return np.nan_to_num(spread(each_step(outages.drop_nulls(key), step), key, ids, pl.lit(1), step))


def day_ahead_timeline(
    fleet: pl.DataFrame, conditions: Conditions, curves: pl.DataFrame, raises_minimum: bool
) -> Timeline:
    """Demand is the buyers' declarations and the grid's residential and farm load. Fujian 2026, 第十八条."""
    units, lines = fleet["unit_id"].to_list(), conditions.lines.sort("line_id")
    sections, groups = ids_of(conditions.sections, "section_id"), ids_of(conditions.unit_groups, "group_id")
    periods = unit_periods(fleet, conditions, curves)
    if raises_minimum:
        periods = _at_technical_minimum(periods, fleet)
    section_limits = section_periods(conditions.sections, conditions.section_limits)
    demand = pl.concat(
        rows.select("period", "mw") for rows in (curves.filter(curve="demand"), conditions.residential_load)
    )
    must = pl.col("must").replace_strict({"on": ON, "off": OFF}, default=FREE)
    line_limits = spread(conditions.line_limits, "line_id", ids_of(lines, "line_id"), "limit_mw")
    return Timeline(
        demand=np.nan_to_num(_series(demand.group_by("period").sum(), "mw")),
        bus_weights=_bus_weights(conditions),
        ties=spread(conditions.ties, "tie_id", ids_of(conditions.ties, "tie_id"), "mw"),
        planned=spread(periods, "unit_id", units, "planned_mw"),
        capability=spread(periods, "unit_id", units, "capability_mw"),
        unit_min=spread(periods, "unit_id", units, "min_mw"),
        unit_max=spread(periods, "unit_id", units, "max_mw"),
        must=spread(periods, "unit_id", units, must),
        testing=spread(periods, "unit_id", units, "testing"),
        line_limit=_over(line_limits, lines["limit_mw"].cast(pl.Float64).to_numpy()[:, None]),
        line_out=_out(conditions.outages, "line_id", ids_of(lines, "line_id"), "period"),
        section_min=spread(section_limits, "section_id", sections, "min_mw"),
        section_max=spread(section_limits, "section_id", sections, "max_mw"),
        group_min=spread(conditions.group_limits, "group_id", groups, "min_mw"),
        group_max=spread(conditions.group_limits, "group_id", groups, "max_mw"),
        group_min_on=spread(conditions.group_limits, "group_id", groups, "min_units_on"),
        group_max_on=spread(conditions.group_limits, "group_id", groups, "max_units_on"),
        reserve_up=_series(conditions.reserves, "up_mw"),
        reserve_down=_series(conditions.reserves, "down_mw"),
        spin_up=_series(conditions.reserves, "spin_up_mw"),
        spin_down=_series(conditions.reserves, "spin_down_mw"),
    )


def _at_technical_minimum(periods: pl.DataFrame, fleet: pl.DataFrame) -> pl.DataFrame:
    """Chongqing 2024, 三(五)2(4)."""
    raised = pl.max_horizontal("min_mw", pl.min_horizontal("technical_min_mw", "max_mw"))
    rows = periods.join(fleet.select("unit_id", "technical_min_mw"), on="unit_id")
    return rows.with_columns(min_mw=pl.when(COAL & COMMITTED).then(raised).otherwise("min_mw"))


def _bus_weights(conditions: Conditions) -> Floats:
    buses = conditions.buses.sort("bus_id")
    if conditions.bus_loads.is_empty():
        weights = np.repeat(buses["load_share"].to_numpy()[:, None], PERIODS, axis=1)
    else:
        weights = np.nan_to_num(spread(conditions.bus_loads, "bus_id", ids_of(buses, "bus_id"), "mw"))
    return weights / weights.sum(axis=0)


def real_time_timeline(day: Timeline, fleet: pl.DataFrame, conditions: Conditions, latest: Latest) -> Timeline:
    """The day-ahead conditions at five minutes, with the latest ones laid over them.

    Limits hold through their period. Load, ties and schedules move in a line between the middles of periods, since
    a quarter hour's change taken in one interval would show a ramp shortage that is not there.
    """
    units, lines = fleet["unit_id"].to_list(), ids_of(conditions.lines, "line_id")
    held = Timeline(**{f.name: np.repeat(getattr(day, f.name), INTERVALS_PER_PERIOD, axis=-1) for f in fields(day)})
    offering, committed = (fleet.select(kind).to_numpy() for kind in (OFFERING, COMMITTED))
    is_capability = offering & ~committed
    forecasts = spread(latest.rt_schedules, "unit_id", units, "mw", "interval")
    highs = spread(latest.rt_unit_limits, "unit_id", units, "max_mw", "interval")
    lows = spread(latest.rt_unit_limits, "unit_id", units, "min_mw", "interval")
    stopped = (_out(latest.rt_outages, "unit_id", units, "interval") > 0) | ((highs == 0) & (np.nan_to_num(lows) == 0))
    ties = spread(latest.rt_ties, "tie_id", ids_of(conditions.ties, "tie_id"), "mw", "interval")
    planned = np.where(offering, held.planned, _interpolated(day.planned))
    planned = np.where(is_capability, planned, _over(forecasts, planned))
    planned = np.where(offering & (highs < planned), highs, planned)
    return replace(
        held,
        demand=_over(_series(latest.rt_load, "mw", "interval"), _interpolated(day.demand)),
        ties=_over(ties, _interpolated(day.ties)),
        planned=np.where(offering & stopped, np.nan, planned),
        capability=np.where(is_capability, _over(forecasts, _interpolated(day.capability)), np.nan),
        unit_min=np.where(stopped, held.unit_min, _over(lows, held.unit_min)),
        unit_max=np.where(stopped, held.unit_max, _over(highs, held.unit_max)),
        must=np.where(stopped, OFF, held.must),
        line_out=np.maximum(held.line_out, _out(latest.rt_outages, "line_id", lines, "interval")),
    )


def _interpolated(periods: Floats) -> Floats:
    padded = np.concatenate([periods[..., :1], periods, periods[..., -1:]], axis=-1)
    towards = [periods + (beside - periods) / INTERVALS_PER_PERIOD for beside in (padded[..., :-2], padded[..., 2:])]
    steps = np.stack([towards[0], periods, towards[1]], axis=-1)
    return steps.reshape(*periods.shape[:-1], PERIODS * INTERVALS_PER_PERIOD)
