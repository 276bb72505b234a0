"""The settlement stage: one day's ledger."""

from collections.abc import Collection

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.settlement.sources import is_dispatch_only, units_of
from data.declaration import ResultTable
from data.market import Market
from data.partitions import Partition
from data.tables.contracts import CONTRACT_HOURS, SUBSTITUTION_HOURS
from data.tables.day_ahead import DA_DEMAND_AWARDS, DA_DISPATCH
from data.tables.ledgers import DAILY_LEDGER
from data.tables.metering import PARTICIPANT_ENERGY, UNIT_ENERGY
from data.tables.offers import VALID_OFFERS, VALID_UNIT_COSTS
from data.tables.participants import PARTICIPANTS
from data.tables.pricing import PUBLISHED_AWARDS, SETTLEMENT_PRICES, UNIT_SETTLEMENT_PRICES
from data.tables.spot import (
    CONTRACT_AMOUNTS,
    DAILY_ENERGY,
    DAILY_TOTALS,
    DAILY_WORKINGS,
    MARKET_CONTRACT_PRICES,
    METERED_STARTS,
    SETTLEMENT_HOURS,
)
from data.tables.units import UNITS
from rules.clearing.conditions.fleet import fleet_of
from rules.clearing.parameters import FleetRules
from rules.clearing.trial import Trial
from rules.errors import Finding
from rules.settlement import awards
from rules.settlement.accounts import accounts_of
from rules.settlement.compensation import ApprovedCost, Filings
from rules.settlement.day import Day, Fees, Metering, settle_day
from rules.settlement.deviation import ContractCover
from rules.settlement.nodal import Nodes
from rules.settlement.workings import summed

_WRITES = (DAILY_LEDGER, DAILY_TOTALS, DAILY_ENERGY, SETTLEMENT_HOURS, CONTRACT_AMOUNTS, DAILY_WORKINGS)
_ALWAYS = (CONTRACT_HOURS, SETTLEMENT_PRICES, UNIT_SETTLEMENT_PRICES, DA_DISPATCH, DA_DEMAND_AWARDS)
_METERING = (PARTICIPANT_ENERGY, UNIT_ENERGY)
_FEES = (SUBSTITUTION_HOURS, METERED_STARTS, VALID_OFFERS, VALID_UNIT_COSTS)
_INPUTS = (PARTICIPANTS, UNITS, PUBLISHED_AWARDS, MARKET_CONTRACT_PRICES)


def _not_needed(market: Market, day: Partition) -> Collection[ResultTable]:
    if is_dispatch_only(market, day):
        return (*_ALWAYS, *_METERING, *_FEES)
    return (
        *(() if market.applies("real_time") else _METERING),
        *(() if market.applies("spot_fees") else _FEES),
    )


@step(
    stage="settlement",
    writes=_WRITES,
    clauses=(
        "Chongqing 2024, 三(七)1",
        "Chongqing 2024, 三(七)2(1)",
        "Chongqing 2024, 三(七)3",
        "Fujian 2026, 第六条",
        "Fujian 2026, 第十一条",
    ),
    reads=(*_ALWAYS, *_METERING, *_FEES, *_INPUTS),
    waives=_not_needed,
    when=lambda market: market.applies("spot_settlement"),
    revision=2,
)
def daily_ledger(scope: Scope, trial: Trial) -> Outcome:
    """The day's amounts (日清分). Each hour, contracts settle at their price, the award beyond them at the day-ahead
    price, and metered energy beyond the award at the real-time price. Where the rulebook has them, coal units' costs
    are compensated and buyers' gains from contracting outside their range are taken back."""
    if trial.dispatch_only:
        note = Finding("info", "this is a dispatch-only trial day (调电试运行), so nothing is settled")
        return Outcome({table: table.empty() for table in _WRITES}, [note])
    day = _gather(scope)
    work, energy = settle_day(day)
    totals = summed(work.lines)
    open_items = totals.filter(pl.col("yuan").is_null()).sort("participant_id", "item")
    waiting = [f"{row['item']} of {row['participant_id']} needs {row['lacks']}" for row in open_items.to_dicts()]
    tables = {
        DAILY_LEDGER: work.lines.join(open_items, on=["participant_id", "item"], how="anti"),
        DAILY_TOTALS: totals,
        DAILY_ENERGY: energy,
        SETTLEMENT_HOURS: work.sheets[SETTLEMENT_HOURS.name].rows,
        CONTRACT_AMOUNTS: work.sheets[CONTRACT_AMOUNTS.name].rows,
        DAILY_WORKINGS: work.stored,
    }
    received = totals.group_by("item").agg(pl.col("yuan").filter(pl.col("yuan") > 0).sum()).sort("item")
    return Outcome(
        tables,
        findings=[*work.findings, *(Finding("warning", message) for message in waiting)],
        figures={f"{item} received (yuan)": yuan for item, yuan in received.iter_rows() if yuan},
        provisional=waiting[0] if waiting and day.whole_market else None,
    )


@daily_ledger.check
def contracts_mirror(scope: Scope, daily_ledger: pl.DataFrame) -> list[str]:
    """Over the whole market, what buyers pay for contracts is exactly what sellers receive."""
    left = daily_ledger.filter(item="contract")["yuan"].sum()
    return [f"contracts add up to {left:,} yuan"] if left and scope.market.settings.scope == "market" else []


@daily_ledger.screen
def accounts_and_awards_fit(scope: Scope, participants: pl.DataFrame) -> list[Finding]:
    units = units_of(scope)
    accounts = accounts_of(participants, units)
    if not scope.market.clears and (published := scope.find(PUBLISHED_AWARDS)) is not None:
        awards.published_awards(published, accounts, units)
    return []


def _gather(scope: Scope) -> Day:
    market, units = scope.market, units_of(scope)
    accounts = accounts_of(scope.read(PARTICIPANTS), units)
    if market.clears:
        by_period = awards.cleared_awards(scope.result(DA_DISPATCH), scope.result(DA_DEMAND_AWARDS), units)
    else:
        by_period = awards.published_awards(scope.read(PUBLISHED_AWARDS), accounts, units)
    return Day(
        accounts=accounts,
        units=units,
        contracts=scope.result(CONTRACT_HOURS),
        awards=awards.hourly_awards(by_period),
        prices=scope.result(SETTLEMENT_PRICES),
        whole_market=market.settings.scope == "market",
        metering=Metering(*map(scope.result, _METERING)) if market.applies("real_time") else None,
        nodes=_nodes(scope, units) if market.applies("nodal_settlement") else None,
        fees=_fees(scope) if market.applies("spot_fees") else None,
    )


def _nodes(scope: Scope, units: pl.DataFrame) -> Nodes:
    return Nodes(scope.result(UNIT_SETTLEMENT_PRICES), fleet_of(units, scope.parameters(FleetRules)))


def _fees(scope: Scope) -> Fees:
    offers, costs, starts = map(scope.result, (VALID_OFFERS, VALID_UNIT_COSTS, METERED_STARTS))
    is_own_view = scope.market.settings.scope == "participant"
    return Fees(
        filings=Filings(offers, costs, starts, scope.parameters(ApprovedCost)),
        substitution=scope.result(SUBSTITUTION_HOURS),
        cover=scope.parameters(ContractCover),
        market_contract_prices=scope.read(MARKET_CONTRACT_PRICES) if is_own_view else MARKET_CONTRACT_PRICES.empty(),
    )
