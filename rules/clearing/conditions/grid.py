"""What the network and the day's boundary conditions must satisfy before a day is cleared."""

from collections.abc import Iterable

import polars as pl

from rules.clearing.conditions.faults import PLACE, Test, all_day, each_step, failing, first_of_each, gaps, spans
from rules.clearing.tables import Conditions
from rules.errors import Finding, findings_at
from rules.periods import PERIODS

_MOST_BUSES_NAMED = 8


def section_periods(sections: pl.DataFrame, section_limits: pl.DataFrame) -> pl.DataFrame:
    """Each section's available capacity (断面可用容量) in each period. Fujian 2026, 第二十三条(一)."""
    columns = ("min_mw", "max_mw", *PLACE)
    rows = all_day(sections).join(section_limits, on=["section_id", "period"], how="left", suffix="_given")
    return rows.select("section_id", "period", *(pl.coalesce(f"{name}_given", name).alias(name) for name in columns))


def grid_faults(conditions: Conditions) -> list[Finding]:
    findings = _line_faults(conditions.lines) + _section_faults(conditions) + _load_faults(conditions)
    findings += gaps(conditions.ties, "ties", "tie_id") + gaps(conditions.reserves, "reserves")
    moved = conditions.ties.filter(pl.col("bus_id") != pl.col("bus_id").sort_by("period").first().over("tie_id"))
    message = "tie {tie_id} changes its bus here; give each landing point its own tie_id"
    findings += findings_at(first_of_each(moved, "tie_id"), "ties", "bus_id", message)
    outages = each_step(conditions.outages.drop_nulls("line_id"))
    return findings + island_faults(conditions, outages, "outages", "period")


def island_faults(conditions: Conditions, outages: pl.DataFrame, table: str, step: str) -> list[Finding]:
    """Buses that no line joins to the rest, in the registry or under the line outages of any one step."""
    buses, lines = conditions.buses, conditions.lines
    if lines.is_empty():
        return []
    if island := _cut_off(buses, lines):
        message = "no path of lines joins bus {bus_id} to the rest of the grid; add the line, or remove the bus"
        return findings_at(buses.filter(pl.col("bus_id").is_in(island)).sort("bus_id"), "buses", "bus_id", message)
    findings = []
    topologies = outages.group_by(step).agg(out=pl.col("line_id").unique().sort()).group_by("out").agg(step)
    for out, steps in sorted(topologies.iter_rows()):
        if island := _cut_off(buses, lines.filter(~pl.col("line_id").is_in(out))):
            border = lines.filter(pl.col("from_bus").is_in(island) != pl.col("to_bus").is_in(island))
            blamed = outages.filter(pl.col(step) == min(steps)).join(border, on="line_id", how="semi").sort("line_id")
            message = (
                f"the outage of {_named(blamed['line_id'])} cuts {_named(island)} off from the grid in {step} "
                f"{spans(steps)}; an island cannot be cleared, so shorten the outage or take those buses out of the "
                "registry for the day"
            )
            file, row = blamed.select(PLACE).row(-1)
            findings.append(Finding("error", message, table, file, row, "line_id"))
    return findings


def _cut_off(buses: pl.DataFrame, lines: pl.DataFrame) -> list[str]:
    """The buses outside the largest connected part."""
    import numpy as np
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    names = sorted(buses["bus_id"])
    number = {name: index for index, name in enumerate(names)}
    ends = tuple(np.array([number[bus] for bus in lines[end]], int) for end in ("from_bus", "to_bus"))
    _, parts = connected_components(coo_array((np.ones(lines.height), ends), (len(names),) * 2), directed=False)
    main = np.bincount(parts).argmax()
    return [name for name, part in zip(names, parts, strict=True) if part != main]


def _named(ids: Iterable[str]) -> str:
    names = list(dict.fromkeys(ids))
    more = f" and {len(names) - _MOST_BUSES_NAMED} more" if len(names) > _MOST_BUSES_NAMED else ""
    return ", ".join(names[:_MOST_BUSES_NAMED]) + more


def _line_faults(lines: pl.DataFrame) -> list[Finding]:
    tests: list[Test] = [
        (pl.col("from_bus") == pl.col("to_bus"), "to_bus", "line {line_id} starts and ends at {to_bus}; correct one"),
        (pl.col("x_pu") == 0, "x_pu", "line {line_id} has no reactance; give a small one, or merge its buses"),
        (
            pl.col("emergency_limit_mw") < pl.col("limit_mw"),
            "emergency_limit_mw",
            "{emergency_limit_mw} is below the normal limit of {limit_mw} MW; raise it or leave it blank",
        ),
    ]
    return failing(lines, "lines", tests)


def _section_faults(conditions: Conditions) -> list[Finding]:
    empty = conditions.sections.join(conditions.section_lines, on="section_id", how="anti")
    message = "section {section_id} has no lines; list them in registry/section_lines"
    limits = section_periods(conditions.sections, conditions.section_limits)
    crossed = first_of_each(limits.filter(pl.col("min_mw") > pl.col("max_mw")), "section_id")
    crossing = "the lower limit of section {section_id} is above its upper limit in period {steps}; correct one"
    return findings_at(empty, "sections", "section_id", message) + findings_at(crossed, "sections", "min_mw", crossing)


def _load_faults(conditions: Conditions) -> list[Finding]:
    buses, loads = conditions.buses, conditions.bus_loads
    findings = gaps(conditions.residential_load, "residential_load") + gaps(loads, "bus_loads", "bus_id")
    if loads.is_empty():
        if buses["load_share"].sum() <= 0:
            message = "no bus carries load; give at least one a load_share above 0"
            findings.append(Finding("error", message, "buses", "registry/buses.csv", None, "load_share"))
        return findings
    left_out = buses.filter(pl.col("load_share") > 0).join(loads, on="bus_id", how="anti")
    message = f"bus {{bus_id}} carries load, but the day's bus_loads leave it out; give its {PERIODS} periods there"
    unloaded = loads.filter(pl.col("mw").sum().over("period") == 0).with_columns(every=pl.lit("bus"))
    nowhere = "no bus has load in period {steps}, so demand cannot be spread; correct the forecast"
    findings += findings_at(first_of_each(unloaded, "every"), "bus_loads", "mw", nowhere)
    return findings + findings_at(left_out, "buses", "load_share", message)
