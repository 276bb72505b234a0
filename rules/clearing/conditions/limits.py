"""Each unit's limits in each period, after outages, duties, and must-run and must-stop orders (必开必停)."""

import polars as pl

from rules.clearing.conditions.faults import PLACE, Test, all_day, each_step, failing, first_of_each
from rules.clearing.conditions.fleet import COMMITTED, OFFERING, STORES
from rules.clearing.tables import Orders
from rules.errors import Finding, findings_at

KEY = ("unit_id", "period")


def must_orders(orders: Orders) -> pl.DataFrame:
    """Every reason why a unit must be on or off in a period, with the row that says so.

    Heat supply keeps a unit on all day, and a test in its periods. Fujian 2026, 第二十三条 and 第二十九条.
    """
    limits = orders.unit_limits
    heating = limits.filter(duty="heat_supply").sort(KEY).unique("unit_id", keep="first").drop("period")
    members = orders.group_limits.join(orders.unit_groups.select("group_id", "unit_id"), on="group_id")
    stopped = (pl.col("max_mw") == 0) & (pl.col("min_mw").fill_null(0) == 0)
    on, off = pl.lit("on"), pl.lit("off")
    sources = [
        (limits.drop_nulls("must"), pl.col("must"), "unit_limits", "must"),
        (all_day(heating), on, "unit_limits", "duty"),
        (limits.filter(duty="testing"), on, "unit_limits", "duty"),
        (limits.filter(duty="frequency_regulation"), off, "unit_limits", "duty"),
        (limits.filter(stopped), off, "unit_limits", "max_mw"),
        (members.drop_nulls("must"), pl.col("must"), "group_limits", "must"),
        (each_step(orders.outages.drop_nulls("unit_id")), off, "outages", "unit_id"),
    ]
    return pl.concat(
        rows.with_columns(must=must, table=pl.lit(table), column=pl.lit(column)).select(
            *KEY, "must", "table", "column", *PLACE
        )
        for rows, must, table, column in sources
    )


def unit_periods(fleet: pl.DataFrame, orders: Orders, curves: pl.DataFrame) -> pl.DataFrame:
    """A row for each unit and period: `min_mw`, `max_mw`, `must`, `testing`, `planned_mw` and `capability_mw`.

    An offering unit's `planned_mw` is null but where its output is fixed. `curves` are the valid curves.
    """
    declared = orders.unit_limits.select(*KEY, "duty", given_min_mw="min_mw", given_max_mw="max_mw")
    musts = must_orders(orders).group_by(KEY).agg(pl.col("must").min())
    rows = all_day(fleet.select("unit_id", "participant_id", "fuel", "mode", "committed", "min_mw", "max_mw"))
    for more in (declared, musts, _curve(curves, "schedules", "planned_mw"), _curve(curves, "capability")):
        rows = rows.join(more, on=KEY, how="left")
    # A committed unit that must be off keeps the registry's limits, against which the period before holds reserve.
    applies = ~(COMMITTED & pl.col("must").eq_missing("off"))
    lowest = pl.when(STORES).then(-pl.col("max_mw")).otherwise("min_mw")
    return rows.with_columns(
        min_mw=pl.when(applies).then("given_min_mw").fill_null(lowest),
        max_mw=pl.when(applies).then("given_max_mw").fill_null(pl.col("max_mw")),
        testing=pl.col("duty").eq_missing("testing"),
    ).sort(KEY)


def available_output(periods: pl.DataFrame) -> pl.DataFrame:
    """Adds `available_mw`: an offering unit's most, and what a scheduled unit will give."""
    most = pl.min_horizontal("max_mw", "capability_mw", "planned_mw")
    return periods.with_columns(available_mw=pl.when(pl.col("must") == "off").then(0).otherwise(most))


def order_faults(fleet: pl.DataFrame, orders: Orders) -> list[Finding]:
    """Orders that contradict themselves, each other or the registry."""
    musts = must_orders(orders)
    stops = musts.filter(must="off").select(*KEY, stop_file="source_file", stop_row="source_row")
    clashes = first_of_each(musts.filter(must="on").join(stops, on=KEY), "unit_id")
    message = "{unit_id} must run in period {steps}, but by {stop_file}, row {stop_row}, it must stop; remove one"
    findings = [
        Finding("error", message.format_map(row), row["table"], row["source_file"], row["source_row"], row["column"])
        for row in clashes.iter_rows(named=True)
    ]
    facts = fleet.select("unit_id", "fuel", "committed", "rated_mw", "deep_peaking_mw", low="min_mw", high="max_mw")
    limits = orders.unit_limits.join(facts, on="unit_id")
    findings += failing(limits.join(stops, on=KEY, how="anti").sort(KEY), "unit_limits", limit_tests())
    wrong_duty = limits.filter(pl.col("duty") == "frequency_regulation", pl.col("fuel") != "storage")
    message = "{unit_id} is not storage, and only storage is held at zero for frequency regulation; clear the duty"
    findings += findings_at(first_of_each(wrong_duty, "unit_id"), "unit_limits", "duty", message)
    return findings + _group_faults(fleet, orders) + outage_faults(orders.outages, "outages", "period")


def limit_tests() -> list[Test]:
    """For rows of limits joined with the limits that they replace, `low` and `high`. Chongqing 2024, 附表2."""
    low, high = pl.col("min_mw"), pl.col("max_mw")
    return [
        (high > pl.col("rated_mw"), "max_mw", "{max_mw} is above the rated {rated_mw} MW of {unit_id}; lower it"),
        ((low < 0) & ~STORES, "min_mw", "{unit_id} is not storage, so its limit cannot be negative"),
        (low > pl.coalesce(high, "high"), "min_mw", "{min_mw} is above the upper limit of {unit_id}; lower it"),
        (
            low.is_null() & (high < pl.col("low")),
            "max_mw",
            "{max_mw} is below the minimum of {unit_id}, {low} MW; give min_mw too, or 0 to stop the unit",
        ),
        (
            COMMITTED & (low < pl.col("deep_peaking_mw")),
            "min_mw",
            "{min_mw} is below the deep-peaking limit of {unit_id}, {deep_peaking_mw} MW; raise it",
        ),
    ]


def outage_faults(outages: pl.DataFrame, table: str, step: str) -> list[Finding]:
    first, last = f"first_{step}", f"last_{step}"
    tests: list[Test] = [
        (pl.col("line_id").is_null() == pl.col("unit_id").is_null(), "line_id", "name either one line or one unit"),
        (pl.col(last) < pl.col(first), last, "the outage ends before it starts; list each day's part under that day"),
    ]
    return failing(outages, table, tests)


def plan_faults(periods: pl.DataFrame, curves: pl.DataFrame) -> list[Finding]:
    """Schedules that the limits cut, which is a warning, or that cannot keep to them."""
    plan, stopped = pl.col("planned_mw"), pl.col("must").eq_missing("off")
    places = curves.filter(curve="schedules").select("period", *PLACE, unit_id="filer_id")
    rows = periods.join(places, on=KEY)
    cut = ~OFFERING & pl.when(stopped).then(plan != 0).otherwise((plan > pl.col("max_mw")) | (plan < pl.col("min_mw")))
    too_low = ~OFFERING & ~stopped & (pl.col("min_mw") > 0) & (plan < pl.col("min_mw"))
    too_high = OFFERING & ~stopped & (plan > pl.min_horizontal("max_mw", "capability_mw"))
    tests = [
        (OFFERING & stopped, "{unit_id} must stop in period {steps}, so its output cannot be fixed; remove one", True),
        (too_high, "the fixed output of {unit_id} is above its limit or capability in period {steps}; mend one", True),
        (too_low, "the schedule of {unit_id} is below its min_mw in unit_limits in period {steps}; mend one", True),
        (cut & ~too_low, "the schedule of {unit_id} is cut to its limits, outage or duty in period {steps}", False),
    ]
    return [
        finding
        for wrong, message, is_error in tests
        for finding in findings_at(
            first_of_each(rows.filter(wrong), "unit_id"), "schedules", "mw", message, "error" if is_error else "warning"
        )
    ]


def _group_faults(fleet: pl.DataFrame, orders: Orders) -> list[Finding]:
    members = orders.unit_groups.join(fleet.select("unit_id", "committed"), on="unit_id")
    sizes = members.group_by("group_id").agg(size=COMMITTED.sum())
    fewest = pl.col("min_units_on")
    tests: list[Test] = [
        (pl.col("min_mw") > pl.col("max_mw"), "min_mw", "{min_mw} is above the group's upper limit; lower it"),
        (fewest > pl.col("max_units_on"), "min_units_on", "{min_units_on} is above max_units_on; lower it"),
        (fewest > pl.col("size"), "min_units_on", "{group_id} has only {size} committed units; lower it"),
    ]
    return failing(orders.group_limits.join(sizes, on="group_id").sort("group_id", "period"), "group_limits", tests)


def _curve(curves: pl.DataFrame, curve: str, name: str = "capability_mw") -> pl.DataFrame:
    return curves.filter(curve=curve).select("period", pl.col("mw").alias(name), unit_id="filer_id")
