"""The month's spot items."""

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.settlement.sources import units_of
from data.tables.ledgers import MONTHLY_ENERGY, POOL_RATES, STATEMENT_ENERGY
from data.tables.pricing import SETTLEMENT_PRICES, SYSTEM_PRICES
from data.tables.spot import (
    AGENT_FORECAST,
    AGENT_PASS_THROUGH,
    BULK_RESALE,
    CONTRACT_AMOUNTS,
    FORWARD_ENERGY,
    SPOT_LINES,
    SPOT_WORKINGS,
    SUPPLIED_AMOUNTS,
)
from data.tables.units import UNITS
from rules.errors import Finding, WaitingError
from rules.periods import hour_of
from rules.settlement import month_energy
from rules.settlement.corrections import months_later
from rules.settlement.month import Month, MonthlyFees, book_days, book_monthly_items, daily_sales
from rules.settlement.pass_through import pass_through
from rules.settlement.sheets import whole_sum
from rules.settlement.workings import Workings, summed


@step(
    stage="closing",
    writes=(SPOT_LINES, SPOT_WORKINGS, STATEMENT_ENERGY, AGENT_PASS_THROUGH),
    clauses=tuple(f"Chongqing 2024, 三(七){number}" for number in range(2, 7)),
    reads=(
        *(UNITS, MONTHLY_ENERGY, SUPPLIED_AMOUNTS, BULK_RESALE, POOL_RATES, AGENT_FORECAST),
        *(SETTLEMENT_PRICES, SYSTEM_PRICES, CONTRACT_AMOUNTS, FORWARD_ENERGY),
    ),
    when=lambda market: market.applies("spot_settlement"),
    revision=2,
)
def spot_lines(scope: Scope, daily_totals: pl.DataFrame, daily_energy: pl.DataFrame) -> Outcome:
    """The month's sums of the daily items. Where the rulebook has them: levelling to billed energy, the recovery of
    coal companies' excess contract gains, supplied amounts, each pool's shares by energy, and the structural
    imbalance (结构不平衡费用) that brings the month to exactly zero."""
    _refuse_open_days(scope, daily_totals)
    work = Workings()
    book_days(work, summed(daily_totals))
    passed, energy = AGENT_PASS_THROUGH.empty(), STATEMENT_ENERGY.empty()
    if scope.market.applies("spot_fees"):
        days = month_energy.sum_days(daily_energy, scope.result(FORWARD_ENERGY))
        month = _gather(scope, days, daily_energy["date"].unique())
        book_monthly_items(work, month)
        later = months_later(scope.partition.key, month.fees.agent_pass_through_months)
        passed = pass_through(work, scope.read(AGENT_FORECAST), days).with_columns(passed_to=pl.lit(later))
        energy = month_energy.statement_energy(days)
    tables = {SPOT_LINES: work.lines, SPOT_WORKINGS: work.stored, STATEMENT_ENERGY: energy, AGENT_PASS_THROUGH: passed}
    pools = work.lines.filter(pl.col("item").str.contains("_share|imbalance")).group_by("item").agg(pl.sum("yuan"))
    return Outcome(tables, work.findings, {f"{item} (yuan)": yuan for item, yuan in pools.sort("item").iter_rows()})


def _refuse_open_days(scope: Scope, daily_totals: pl.DataFrame) -> None:
    """Over the whole market, an amount that is not computable would change everybody's shares."""
    open_items = daily_totals.filter(pl.col("yuan").is_null())
    if open_items.height and scope.market.settings.scope == "market":
        needs = ["{date}: {item} of {participant_id} needs {lacks}".format_map(row) for row in open_items.to_dicts()]
        raise WaitingError("\n  ".join(["the month cannot be settled yet:", *needs]))


def _gather(scope: Scope, days: pl.DataFrame, settled_days: pl.Series) -> Month:
    billed = scope.read(MONTHLY_ENERGY)
    if billed.height and settled_days.len() < scope.partition.last.day:
        message = f"only {settled_days.len()} days of the month are settled; the billed energy must be for those alone"
        scope.findings.append(Finding("warning", message, MONTHLY_ENERGY.name, billed["source_file"][0]))
    return Month(
        days=days,
        sales=pl.concat(
            daily_sales(scope.result(CONTRACT_AMOUNTS, day)) for day in scope.market.days_of(scope.partition)
        ),
        units=units_of(scope),
        monthly_energy=billed,
        real_time_hours=_real_time_hours(scope, settled_days) if billed.height else None,
        supplied=scope.read(SUPPLIED_AMOUNTS),
        bulk_resale=scope.read(BULK_RESALE),
        pool_rates=scope.read(POOL_RATES) if scope.market.settings.scope == "participant" else None,
        fees=scope.parameters(MonthlyFees),
    )


def _real_time_hours(scope: Scope, settled_days: pl.Series) -> pl.DataFrame:
    prices = scope.result(SETTLEMENT_PRICES).filter(pl.col("date").is_in(settled_days.implode()), market="rt")
    energy = scope.result(SYSTEM_PRICES).filter(market="rt").group_by("date", hour_of(pl.col("period")))
    return prices.rename({"price": "rt_price"}).join(energy.agg(whole_sum("mwh")), on=["date", "hour"])
