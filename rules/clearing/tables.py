"""The tables that clearing reads, in bundles. Each field has the name of its table."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True, kw_only=True)
class Orders:
    """What the dispatch centre requires of units and groups."""

    unit_limits: pl.DataFrame
    outages: pl.DataFrame
    unit_groups: pl.DataFrame
    group_limits: pl.DataFrame


@dataclass(frozen=True, kw_only=True)
class Conditions(Orders):
    """The registry and the day's boundary conditions (边界条件)."""

    units: pl.DataFrame
    unit_curves: pl.DataFrame
    buses: pl.DataFrame
    lines: pl.DataFrame
    sections: pl.DataFrame
    section_lines: pl.DataFrame
    contingencies: pl.DataFrame
    line_limits: pl.DataFrame
    section_limits: pl.DataFrame
    ties: pl.DataFrame
    reserves: pl.DataFrame
    residential_load: pl.DataFrame
    bus_loads: pl.DataFrame


@dataclass(frozen=True, kw_only=True)
class Filings:
    """What stands of the participants' filings."""

    valid_offers: pl.DataFrame
    valid_unit_costs: pl.DataFrame
    valid_curves: pl.DataFrame


@dataclass(frozen=True, kw_only=True)
class Latest:
    """What has changed by real time."""

    rt_load: pl.DataFrame
    rt_schedules: pl.DataFrame
    rt_ties: pl.DataFrame
    rt_unit_limits: pl.DataFrame
    rt_outages: pl.DataFrame
