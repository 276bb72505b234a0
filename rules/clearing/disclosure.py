"""What is disclosed before the market opens (事前信息披露). Fujian 2026, 第四十条."""

import polars as pl

from rules.clearing.conditions.faults import each_step, gaps
from rules.clearing.conditions.grid import section_periods
from rules.clearing.conditions.limits import must_orders
from rules.clearing.tables import Conditions
from rules.errors import Finding, findings_at


def disclosed(
    fleet: pl.DataFrame, conditions: Conditions, schedules: pl.DataFrame, load_forecast: pl.DataFrame
) -> tuple[pl.DataFrame, list[Finding]]:
    """The load forecast, ties, class C plan, must-run and must-stop units, outages and section limits.

    No participant's own curve is among them: class C units appear as one total.
    """
    load, findings = _load(load_forecast, conditions.bus_loads)
    class_c = fleet.filter(market_class="C")
    plans = schedules.join(class_c, on="unit_id", how="semi")
    unplanned = class_c.filter(~pl.col("emergency_standby")).join(plans, on="unit_id", how="anti")
    message = "{unit_id} has no schedule yet, so the disclosed class C plan leaves it out"
    findings += findings_at(unplanned, "units", "mode", message, "warning")
    findings += gaps(plans, "schedules", "unit_id") + gaps(conditions.ties, "ties", "tie_id")

    capacity = fleet.select("unit_id", mw="rated_mw")
    ordered = must_orders(conditions).filter(~((pl.col("column") == "duty") & (pl.col("must") == "off")))
    musts = ordered.unique(["unit_id", "period", "must"]).join(capacity, on="unit_id")
    outages = each_step(conditions.outages).unique(["line_id", "unit_id", "period"])
    sections = section_periods(conditions.sections, conditions.section_limits)
    items = [
        _item("load_forecast", load),
        _item("tie_plan", conditions.ties, "tie_id"),
        _item("class_c_plan", _total(plans)),
        _item("line_outage", outages.join(conditions.lines.select("line_id", mw="limit_mw"), on="line_id"), "line_id"),
        _item("unit_outage", outages.join(capacity, on="unit_id"), "unit_id"),
        _item("section_min", sections.rename({"min_mw": "mw"}), "section_id"),
        _item("section_max", sections.rename({"max_mw": "mw"}), "section_id"),
    ]
    for item, must in [("must_run", "on"), ("must_stop", "off")]:
        items += [_item(item, musts.filter(must=must), "unit_id"), _item(item, _total(musts.filter(must=must)))]
    return pl.concat(items), findings


def _load(load_forecast: pl.DataFrame, bus_loads: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    if not load_forecast.is_empty():
        return load_forecast, gaps(load_forecast, "load_forecast")
    if not bus_loads.is_empty():
        return _total(bus_loads), gaps(bus_loads, "bus_loads", "bus_id")
    message = "the day has neither load_forecast nor bus_loads, so no load forecast is disclosed"
    return load_forecast, [Finding("info", message, "load_forecast")]


def _total(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("period").agg(pl.col("mw").sum().cast(rows["mw"].dtype))


def _item(item: str, rows: pl.DataFrame, subject: str | None = None) -> pl.DataFrame:
    subject_id = pl.col(subject) if subject else pl.lit(None, pl.String)
    return rows.drop_nulls("mw").select("period", "mw", item=pl.lit(item), subject_id=subject_id)
