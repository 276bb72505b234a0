"""Retail settlement, on top of either kind of wholesale month."""

from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from assets.explain.energy import hours_in
from assets.explain.nodes import Node
from assets.explain.tracers import Row, list_tracer
from assets.explain.trail import Trail
from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.settlement.jibei.sources import is_whole_market, month_calendar, month_contracts
from data.declaration import ResultTable
from data.files import table_paths
from data.market import Market
from data.partitions import Partition
from data.tables.contracts import CONTRACT_HOURS
from data.tables.jibei import REFERENCE_PRICES
from data.tables.ledgers import DAILY_LEDGER, MONTHLY_ENERGY
from data.tables.metering import PARTICIPANT_ENERGY
from data.tables.participants import PARTICIPANTS
from data.tables.pricing import SETTLEMENT_PRICES
from data.tables.retail import (
    RETAIL_BILLS,
    RETAIL_LINES,
    RETAIL_PACKAGES,
    RETAIL_VOLUMES,
    RETAIL_WORKINGS,
    RETAILER_MARGINS,
)
from rules.errors import Finding, findings_at
from rules.settlement.accounts import among
from rules.settlement.jibei import energy
from rules.settlement.retail.bills import RetailMonth, RetailRules, settle_retail
from rules.settlement.retail.margins import margins, market_prices
from rules.settlement.retail.packages import package_faults, packages_in_force
from rules.settlement.retail.supply import SPOT_INDEXES, SpotMonth, Supply, deviation_supply, spot_supply
from rules.settlement.sheets import stored_sheet
from rules.settlement.workings import Workings

_WRITES = (RETAIL_LINES, RETAIL_WORKINGS, RETAIL_BILLS)
_CLAUSES = ("Jibei 2024, 四(三)1", "Jibei 2024, 四(三)3", "Jibei 2024, 四(三)4")
_INPUTS = (PARTICIPANTS, RETAIL_PACKAGES, RETAIL_VOLUMES)
_SPOT_RESULTS = (PARTICIPANT_ENERGY, CONTRACT_HOURS, SETTLEMENT_PRICES, DAILY_LEDGER)


@step(
    stage="closing",
    writes=_WRITES,
    clauses=_CLAUSES,
    reads=_INPUTS,
    when=lambda market: market.applies("retail") and market.applies("deviation_settlement"),
)
def retail_on_deviations(scope: Scope, band_energy: pl.DataFrame, wholesale_workings: pl.DataFrame) -> Outcome:
    """Retail settlement (零售结算). Each user pays its retailer its package's flat price, after any cap, times the
    band's ratio, and its agreed share of deviation costs. What the retailer gains from deviations beyond its cap goes
    back to those who paid."""
    supply = partial(deviation_supply, sheet=partial(stored_sheet, wholesale_workings))
    return _settle(scope, scope.read(PARTICIPANTS), lambda packages: band_energy, supply)


def _without_packages(market: Market, month: Partition) -> tuple[ResultTable, ...]:
    return () if table_paths(market.root, RETAIL_PACKAGES, None) else _SPOT_RESULTS


@step(
    stage="closing",
    writes=_WRITES,
    clauses=_CLAUSES,
    reads=(*_INPUTS, *_SPOT_RESULTS, MONTHLY_ENERGY, REFERENCE_PRICES),
    waives=_without_packages,
    when=lambda market: market.applies("retail") and not market.applies("deviation_settlement"),
)
def retail_on_spot(scope: Scope) -> Outcome:
    """Retail settlement (零售结算) in a spot market. Each user pays its retailer its package's flat price, after any
    cap, times the band's ratio, and its agreed share of deviation costs at the band's mean real-time price. What the
    retailer gains from deviations beyond its cap goes back to those who paid."""
    participants = scope.read(PARTICIPANTS).filter(~pl.col("outside_spot"))
    return _settle(scope, participants, partial(_spot_energy, scope, participants), partial(_spot_supply, scope))


@retail_on_spot.screen
@retail_on_deviations.screen
def packages_have_their_terms(retail_packages: pl.DataFrame) -> list[Finding]:
    return package_faults(retail_packages)


@step(
    stage="closing",
    writes=(RETAILER_MARGINS,),
    clauses=("Jibei 2024, 四(三)2",),
    when=lambda market: market.applies("retail"),
)
def retailer_margins(
    monthly_ledger: pl.DataFrame,
    uncomputed_items: pl.DataFrame,
    retail_bills: pl.DataFrame,
    statement_energy: pl.DataFrame,
) -> Outcome:
    """Each retailer's margin (售电公司收益): what its users pay, less all that it pays in the wholesale market. It is
    the total of the retailer's statement."""
    rows = margins(monthly_ledger, retail_bills, statement_energy)
    lacks = "{participant_id}'s margin leaves out {item}, which needs {lacks}"
    findings = findings_at(uncomputed_items.filter(among(rows)), "pool_rates", None, lacks, "warning")
    prices = {f"mean {side} price (yuan/MWh)": price for side, price in market_prices(rows).items()}
    return Outcome({RETAILER_MARGINS: rows}, findings, {"margins (yuan)": rows["margin_yuan"].sum(), **prices})


def _settle(
    scope: Scope,
    participants: pl.DataFrame,
    energy_of: Callable[[pl.DataFrame], pl.DataFrame],
    supply_of: Callable[[Workings, pl.DataFrame], Supply],
) -> Outcome:
    """Without packages nothing else is read."""
    work, bills = Workings(), RETAIL_BILLS.empty()
    first = scope.market.days_of(scope.partition)[0].first
    users = participants.filter(kind="retail_user")
    packages, work.findings = packages_in_force(scope.read(RETAIL_PACKAGES), users, first, scope.partition.last)
    if packages.height:
        supply = supply_of(work, packages.select(participant_id="retailer_id").unique())
        month = RetailMonth(packages, energy_of(packages), scope.read(RETAIL_VOLUMES), supply)
        bills = settle_retail(work, month, scope.parameters(RetailRules))
    tables = {RETAIL_LINES: work.lines, RETAIL_WORKINGS: work.stored, RETAIL_BILLS: bills}
    return Outcome(tables, work.findings, {"retail users": packages.height, "energy (MWh)": bills["mwh"].sum()})


def _spot_energy(scope: Scope, participants: pl.DataFrame, packages: pl.DataFrame) -> pl.DataFrame:
    calendar = month_calendar(scope)
    metered = energy.metered_by_band(scope.result(PARTICIPANT_ENERGY, only=among(packages)), participants, calendar)
    billed = scope.read(MONTHLY_ENERGY).filter(among(packages))
    by_band = energy.billed_by_band(billed, participants, energy.bands_in(calendar))
    return energy.month_energy(energy.shaped_like(by_band, metered), metered)


def _spot_supply(scope: Scope, work: Workings, retailers: pl.DataFrame) -> Supply:
    calendar = month_calendar(scope)
    month = SpotMonth(
        participants=scope.read(PARTICIPANTS),
        contracts=month_contracts(scope),
        prices=scope.result(SETTLEMENT_PRICES).join(calendar, on=["date", "hour"]),
        lines=scope.result(DAILY_LEDGER, only=among(retailers)).join(calendar, on=["date", "hour"]),
        reference_prices=scope.read(REFERENCE_PRICES),
        whole_market=is_whole_market(scope),
    )
    return spot_supply(work, retailers, month)


@list_tracer
def spot_purchases(trail: Trail, month: Partition, row: Row, term: str) -> Iterator[Node]:
    """The retailer's day-ahead and real-time lines in the hours of a band."""
    who = row["participant_id"]
    for day in trail.market.days_of(month):
        hours = hours_in(trail, day, row) or []
        lines = trail.lines(day).filter(
            pl.col("item").is_in(list(SPOT_INDEXES)), pl.col("hour").is_in(hours), participant_id=who
        )
        for item, hour in lines.select("item", "hour").iter_rows():
            node = trail.item(day, who, item, hour)
            node.label = f"{day}, hour {hour}: {node.label}"
            yield node
