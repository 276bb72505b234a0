"""The 96-point curves that stand for a day: declared demand, schedules and renewables' capability."""

from collections.abc import Iterable
from datetime import time

import polars as pl
from pydantic import Field

from rules.clearing.conditions.faults import PLACE, Test, all_day, failing, first_of_each, gaps
from rules.clearing.conditions.fleet import COMMITTED, OFFERING, RENEWABLE, STORES
from rules.clearing.filings.fallback import Deadlines, Filing, Standing, Validity, standing, told
from rules.errors import Finding, findings_at
from rules.periods import PERIODS

Curves = tuple[pl.DataFrame, list[Finding]]
_DECLARING_KINDS = ("wholesale_user", "retailer", "grid_agent", "vpp")
POWER_TESTS: list[Test] = [
    (pl.col("mw").abs() > pl.col("rated_mw"), "mw", "{mw} is beyond the rated {rated_mw} MW of {unit_id}; correct it"),
    ((pl.col("mw") < 0) & ~STORES, "mw", "{unit_id} is not storage, so its output cannot be negative"),
]


class CurveRules(Deadlines):
    curve_lookback_days: int = Field(ge=0)


def standing_demand(participants: pl.DataFrame, today: Filing, earlier: Iterable[Filing], rules: CurveRules) -> Curves:
    """Each buyer's declared load; one that has never declared buys nothing. Fujian 2026, 第九条 and 第二十八条."""
    buyers = participants.filter(pl.col("kind").is_in(_DECLARING_KINDS))
    others = today.rows.join(participants.select("participant_id", "kind"), on="participant_id").join(
        buyers, on="participant_id", how="anti"
    )
    message = "{participant_id} is a {kind}; only wholesale users, retailers, virtual plants and the grid agent declare"
    findings = findings_at(first_of_each(others, "participant_id"), "demand", "participant_id", message)
    findings += gaps(today.rows, "demand", "participant_id")
    if today.rows.is_empty():
        findings.append(Finding("error", "no buyer declares; add their rows", "demand", f"days/{today.day}/demand.csv"))
    validity = Validity("demand", "participant_id", rules.filing_deadline, [_incomplete("participant_id")])
    demand = _standing(buyers["participant_id"], today, earlier, validity)
    virtual = set(buyers.filter(kind="vpp")["participant_id"])
    findings += [
        told(buyer, fault, "with no earlier declaration, it buys nothing day-ahead")
        for buyer, fault in demand.lacking.items()
        if fault.row is not None or buyer not in virtual
    ]
    return _labelled(demand.rows, "demand", "participant_id"), demand.findings + findings


def standing_schedules(
    fleet: pl.DataFrame, unit_limits: pl.DataFrame, today: Filing, earlier: Iterable[Filing], rules: CurveRules
) -> Curves:
    """Self-schedules with their fallback, and the plans of fixed units, which dispatch must give anew each day.

    Storage in frequency regulation and emergency standby units are at zero unless they have a schedule.
    Fujian 2026, 第五条(二), 第二十一条, 第二十六条 to 第二十八条, 第二十九条(三) and 第三十条.
    """
    given = _described(today, fleet)
    findings = failing(given, "schedules", POWER_TESTS) + gaps(given.filter(~OFFERING), "schedules", "unit_id")
    regulating = unit_limits.filter(duty="frequency_regulation")["unit_id"].implode()
    silent = fleet.filter(~OFFERING).join(given, on="unit_id", how="anti")
    idle = silent.filter(pl.col("emergency_standby") | pl.col("unit_id").is_in(regulating))
    unplanned = silent.filter(mode="fixed").join(idle, on="unit_id", how="anti")
    message = f"{{unit_id}} is fixed, but has no rows in days/{today.day}/schedules.csv; give its {PERIODS} periods"
    findings += findings_at(unplanned, "units", "mode", message)

    filers = fleet.filter(mode="self_schedule").join(idle, on="unit_id", how="anti")
    filed = _unit_curves("schedules", filers, today, earlier, rules.schedule_deadline)
    findings += [
        told(unit, fault, f"it has no earlier schedule, so give its {PERIODS} periods", is_error=True)
        for unit, fault in filed.lacking.items()
    ]
    planned = given.filter(pl.col("mode") != "self_schedule").with_columns(basis=pl.lit("filed"))
    zeros = all_day(idle).with_columns(mw=pl.lit(0, given["mw"].dtype), basis=pl.lit("default"))
    rows = pl.concat([_labelled(part, "schedules", "unit_id") for part in (filed.rows, planned, zeros)])
    message = "{unit_id} offers, but this schedule fixes its output in period {steps}"
    findings += findings_at(first_of_each(given.filter(OFFERING), "unit_id"), "schedules", "mw", message, "info")
    return rows, filed.findings + findings


def standing_capability(
    fleet: pl.DataFrame, unit_limits: pl.DataFrame, today: Filing, earlier: Iterable[Filing], rules: CurveRules
) -> Curves:
    """The capability curve (发电能力上限曲线) of each offering renewable. Fujian 2026, 第二十五条(一)."""
    given = _described(today, fleet)
    message = "{unit_id} is not an offering renewable; use unit_limits or schedules for it"
    others = first_of_each(given.filter(~OFFERING | COMMITTED), "unit_id")
    findings = findings_at(others, "capability", "unit_id", message)
    findings += failing(given, "capability", POWER_TESTS) + gaps(given, "capability", "unit_id")
    filed = _unit_curves("capability", fleet.filter(OFFERING & ~COMMITTED), today, earlier, rules.filing_deadline)
    limited = unit_limits.filter(pl.col("max_mw").count().over("unit_id") == PERIODS)
    unbounded = set(fleet.filter(RENEWABLE).join(limited, on="unit_id", how="anti")["unit_id"])
    findings += [
        told(unit, fault, "with no capability curve, it may clear up to its maximum output")
        for unit, fault in filed.lacking.items()
        if unit in unbounded or fault.row is not None
    ]
    return _labelled(filed.rows, "capability", "unit_id"), filed.findings + findings


def _unit_curves(table: str, units: pl.DataFrame, today: Filing, earlier: Iterable[Filing], deadline: time) -> Standing:
    tests = [_incomplete("unit_id"), *POWER_TESTS]
    validity = Validity(table, "unit_id", deadline, tests, lambda filing: _described(filing, units))
    return _standing(units["unit_id"], today, earlier, validity)


def _standing(filers: pl.Series, today: Filing, earlier: Iterable[Filing], validity: Validity) -> Standing:
    """A faulty curve of the day itself is refused by the caller, so nothing stands in for it."""
    rows = validity.prepare(today)
    faulty = rows.filter(pl.any_horizontal(wrong for wrong, _, _ in validity.tests))[validity.key]
    return standing(set(filers) - set(faulty), today, earlier, validity)


def _described(filing: Filing, fleet: pl.DataFrame) -> pl.DataFrame:
    facts = fleet.select("unit_id", "fuel", "mode", "committed", "rated_mw")
    return filing.rows.join(facts, on="unit_id").sort("unit_id", "period")


def _incomplete(key: str) -> Test:
    return pl.len().over(key) < PERIODS, "period", "the curve does not cover the day"


def _labelled(rows: pl.DataFrame, curve: str, key: str) -> pl.DataFrame:
    return rows.select(pl.lit(curve).alias("curve"), pl.col(key).alias("filer_id"), "period", "mw", "basis", *PLACE)
