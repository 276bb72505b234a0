"""Clears the day-ahead market (日前出清) and lays its result out as tables."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np
import polars as pl

from rules.clearing.builder import Builder
from rules.clearing.conditions.fleet import COMMITTED, MW_PLACES, curve_faults, fleet_faults, fleet_of
from rules.clearing.conditions.grid import grid_faults
from rules.clearing.conditions.limits import order_faults
from rules.clearing.conditions.timeline import day_ahead_timeline
from rules.clearing.earlier_clearing import EarlierClearing
from rules.clearing.model.problem import DayAhead, Options, Problem
from rules.clearing.parameters import ClearingRules, Search
from rules.clearing.results import (
    binding_table,
    by_step,
    dispatch_table,
    power,
    price_findings,
    price_table,
    slack_table,
)
from rules.clearing.slack_findings import CUT_OFF_WEIGHT, slack_findings
from rules.clearing.starts import START_STATES
from rules.clearing.tables import Conditions, Filings
from rules.errors import Finding
from rules.exact import YUAN_PLACES, product, round_number, rounded, split
from rules.periods import PERIOD_HOURS

_HOUR_PLACES = 6


@dataclass(frozen=True)
class Cleared:
    """Result tables by name, and the warnings that go with them."""

    tables: dict[str, pl.DataFrame]
    findings: list[Finding]


def condition_faults(conditions: Conditions, rules: ClearingRules) -> list[Finding]:
    """Everything in the registry and the boundary conditions that is missing or contradicts something else."""
    fleet = fleet_of(conditions.units, rules.fleet)
    findings = fleet_faults(fleet, rules.fleet) + curve_faults(conditions.unit_curves, fleet)
    if rules.commitment.raise_minimum_output and not rules.commitment.dispatch_only:
        message = "raise_minimum_output is set, but holds on dispatch-only days alone, and this is not one"
        findings.append(Finding("warning", message, file="market.toml"))
    return findings + order_faults(fleet, conditions) + grid_faults(conditions)


def clear(
    conditions: Conditions,
    filings: Filings,
    opening: pl.DataFrame,
    rules: ClearingRules,
    search: Search,
    progress: Callable[[str], None],
    earlier: EarlierClearing | None = None,
) -> Cleared:
    """SCUC, SCED, the security check and the pricing run. Fujian 2026, 第三十二条 to 第三十八条.

    With an `earlier` clearing, its commitment is checked and dispatched, and none is searched for.
    """
    from rules.clearing.runs.whole_day import clear_day_ahead

    fleet = fleet_of(conditions.units, rules.fleet)
    timeline = day_ahead_timeline(fleet, conditions, filings.valid_curves, rules.commitment.raises_minimum)
    problem = Builder(fleet, conditions, filings, opening, timeline, rules).problem()
    decided = earlier.decided(problem) if earlier else None
    options = Options(search.commitment_gap, search.commitment_time_limit_s, progress=progress, decided=decided)
    result = clear_day_ahead(problem, options)
    dispatch = dispatch_table(fleet, problem, result.dispatch, result.phase, "period")
    slacks = slack_table(result.dispatch, "period")
    tables = {
        "da_dispatch": dispatch,
        "da_demand_awards": demand_awards(filings.valid_curves, slacks),
        "da_prices": price_table(problem, result.dispatch, "period"),
        "da_summary": _summary(result, slacks),
        "da_starts": _starts(problem, result, dispatch, opening),
        "da_unit_states": opening.join(_closing_states(problem, result), on="unit_id"),
        "da_flows": _flows(problem, result),
        "da_binding_limits": binding_table(result.dispatch, "period"),
        "da_slacks": slacks,
    }
    findings = slack_findings(slacks, "da_slacks", "period") + price_findings(result.dispatch, "da_prices", "period")
    return Cleared(tables, findings + _warnings(problem, result, search))


def demand_awards(curves: pl.DataFrame, slacks: pl.DataFrame) -> pl.DataFrame:
    """Buyers get what they declared, and share a shortage in proportion to it. Fujian 2026, 第三十六条.

    Residential and farm load is guaranteed (保障性), so it is cut only after every buyer.
    """
    declared = curves.filter(curve="demand").select("period", "mw", participant_id="filer_id").sort("participant_id")
    shortages = dict(slacks.filter(kind="shortage").select("period", "mw").iter_rows())
    awards = [declared.filter(~pl.col("period").is_in(list(shortages)))]
    for period, shortage in shortages.items():
        buyers = declared.filter(period=period)
        served = max(sum(buyers["mw"], Decimal(0)) - shortage, Decimal(0))
        shares = split(served, buyers["mw"].to_list(), MW_PLACES)
        awards.append(buyers.with_columns(mw=pl.Series(shares, dtype=declared["mw"].dtype)))
    return pl.concat(awards)


def _summary(result: DayAhead, slacks: pl.DataFrame) -> pl.DataFrame:
    proof, checked = result.proof, result.security.checked
    security = "not_checked" if not checked else "violated" if "contingency" in slacks["kind"] else "passed"
    summary = {
        "cost": round_number(Fraction(proof.cost), YUAN_PLACES),
        "bound": round_number(Fraction(proof.bound), YUAN_PLACES),
        "gap": proof.gap,
        "penalty": round(proof.penalty, YUAN_PLACES),
        "time_limit_reached": bool(proof.timed_out),
        "security_check": security,
        "contingencies": len(checked),
        "dispatch_cost": round_number(Fraction(result.dispatch_cost), YUAN_PLACES),
    }
    return pl.DataFrame([summary])


def _starts(problem: Problem, result: DayAhead, dispatch: pl.DataFrame, opening: pl.DataFrame) -> pl.DataFrame:
    kinds = by_step("unit_id", [unit.id for unit in problem.units], "period", kind=result.start_kind)
    rows = dispatch.filter(COMMITTED).join(opening, on="unit_id").join(kinds, on=["unit_id", "period"])
    last_on = pl.when("is_on").then("period").forward_fill().shift().over("unit_id", order_by="period")
    off_before_today = pl.when(last_on.is_null() & ~pl.col("initial_on")).then("initial_hours").otherwise(0)
    hours_off = product(pl.col("period") - 1 - last_on.fill_null(0), PERIOD_HOURS, places=2) + off_before_today
    starts = rows.with_columns(hours_off=hours_off).filter(pl.col("kind") >= 0)
    return starts.with_columns(state=pl.col("kind").replace_strict(dict(enumerate(START_STATES))))


def _closing_states(problem: Problem, result: DayAhead) -> pl.DataFrame:
    states: dict[int | None, str] = dict(enumerate(START_STATES))
    rows = [
        (unit.id, bool(end.on), end.hours, end.mw, states.get(end.start_kind), end.stops_after)
        for unit, end in zip(problem.units, result.final, strict=True)
        if unit.commitment
    ]
    schema = {"unit_id": pl.String, "end_on": pl.Boolean, "end_hours": pl.Float64, "end_mw": pl.Float64}
    ends = pl.DataFrame(rows, schema | {"end_start": pl.String, "end_stops_after": pl.Int32}, orient="row")
    return ends.with_columns(*power("end_mw"), rounded(pl.col("end_hours"), _HOUR_PLACES))


def _flows(problem: Problem, result: DayAhead) -> pl.DataFrame:
    lines, sections = problem.network.lines, problem.network.sections
    limits = np.reshape([line.limit_mw for line in lines], (-1, problem.periods))
    lows = np.reshape([section.min_mw for section in sections], (-1, problem.periods))
    highs = np.reshape([section.max_mw for section in sections], (-1, problem.periods))
    parts = [
        ("line", [line.id for line in lines], result.dispatch.line_mw, -limits, limits),
        ("section", [section.id for section in sections], result.dispatch.section_mw, lows, highs),
    ]
    flows = pl.concat(
        by_step("subject_id", ids, "period", mw=mw, min_mw=low, max_mw=high).with_columns(kind=pl.lit(kind))
        for kind, ids, mw, low, high in parts
    )
    return flows.with_columns(power("mw", "min_mw", "max_mw"))


def _warnings(problem: Problem, result: DayAhead, search: Search) -> list[Finding]:
    findings = []
    if result.proof.timed_out and result.proof.gap > search.commitment_gap:
        message = (
            f"the search stopped at its time limit of {search.commitment_time_limit_s:g} s with a proven gap of "
            f"{result.proof.gap:.3%}, not {search.commitment_gap:.3%}; raise commitment_time_limit_s to go on"
        )
        findings.append(Finding("warning", message, "da_summary", weight=CUT_OFF_WEIGHT))
    if splitting := result.security.splitting:
        message = f"the security check leaves out the loss of {', '.join(splitting)} where it would split the grid"
        findings.append(Finding("warning", message, "da_summary"))
    if problem.network.lines and not problem.network.contingencies:
        message = (
            "static security was not checked; list lines in registry/contingencies, or set check_every_line_outage"
        )
        findings.append(Finding("info", message, "da_summary"))
    return findings
