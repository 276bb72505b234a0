"""A day's implausible values."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.plausibility.locating import located
from assets.plausibility.sources import (
    accepted_ids,
    contracts_with,
    dated,
    earlier_rows,
    plant_capacity,
    rows_of,
    with_failed_meters,
)
from assets.plausibility.wording import as_findings
from assets.trading.sources import traded_for_day, without_orders
from data.tables.contracts import CONTRACT_HOURS, CONTRACT_POSITIONS
from data.tables.offers import OFFERS
from data.tables.plausibility import DAILY_IMPLAUSIBLE_VALUES
from data.tables.pricing import PUBLISHED_AWARDS, PUBLISHED_PRICES
from data.tables.spot import DAILY_ENERGY, MARKET_CONTRACT_PRICES, SETTLEMENT_HOURS
from data.tables.trading import DAILY_TRADES, TRADED_CONTRACTS
from data.tables.units import UNITS
from rules.errors import Finding
from rules.plausibility import contracts as of_contracts
from rules.plausibility import days, prices
from rules.plausibility.doubts import together
from rules.plausibility.thresholds import PriceParameters, Thresholds

CLAUSES = ("Practice (checks before a statement is issued)",)


@step(
    stage="settlement",
    writes=(DAILY_IMPLAUSIBLE_VALUES,),
    clauses=CLAUSES,
    reads=(CONTRACT_HOURS, TRADED_CONTRACTS, DAILY_TRADES, SETTLEMENT_HOURS, DAILY_ENERGY, CONTRACT_POSITIONS),
    newly_reads=(CONTRACT_POSITIONS,),
    waives=without_orders,
    when=lambda market: market.applies("spot_settlement"),
)
def daily_implausible_values(scope: Scope, limits: Thresholds) -> Outcome:
    """The day's prices, contracts, awards and metered energy that are probably slips (疑点数据), such as yuan/kWh for
    yuan/MWh. They are settled as they stand, with a warning; the month is not issued until they are dealt with."""
    contracts = contracts_with(scope, traded_for_day(scope))
    doubts = together([*_input_doubts(scope, contracts, limits), *_settled_doubts(scope, contracts, limits)])
    findings = as_findings(doubts, scope.partition)
    return Outcome({DAILY_IMPLAUSIBLE_VALUES: doubts}, findings, {"implausible values": doubts.height})


@daily_implausible_values.screen
def inputs_are_plausible(scope: Scope, limits: Thresholds) -> list[Finding]:
    return as_findings(day_input_doubts(scope, limits), scope.partition, accepted_ids(scope))


# Where only months are settled, contracts are all that a day has to judge.
implausible_contracts = replace(
    daily_implausible_values, stage="contracts", when=lambda market: not market.applies("spot_settlement")
)


def day_input_doubts(scope: Scope, limits: Thresholds) -> pl.DataFrame:
    """What shows without results."""
    return together(_input_doubts(scope, contracts_with(scope, None), limits))


def _input_doubts(scope: Scope, contracts: pl.DataFrame, limits: Thresholds) -> Iterator[pl.DataFrame]:
    market, capacity = scope.market, plant_capacity(scope)
    yield of_contracts.contract_ranges(contracts, limits)
    yield of_contracts.contract_prices(contracts, limits)
    yield of_contracts.beyond_seller(contracts, capacity, limits)
    yield prices.parameter_prices(scope.parameters(PriceParameters), limits)
    if not market.applies("spot_settlement"):
        return
    yield prices.offer_prices(rows_of(scope, OFFERS), rows_of(scope, UNITS), limits)
    if market.settings.scope == "participant":
        means = rows_of(scope, MARKET_CONTRACT_PRICES).with_columns(period="hour", curve=pl.lit("mean contract price"))
        yield prices.price_curves(means, MARKET_CONTRACT_PRICES.name, limits.usual_energy_price, limits)
    if not market.clears:
        yield _published_prices(scope, contracts, limits)
        yield _published_awards(scope, capacity, limits)


def _published_prices(scope: Scope, contracts: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """History can only clear a day that the rulebook doubts, so an ordinary day does not depend on others."""
    published = rows_of(scope, PUBLISHED_PRICES)
    if (doubts := prices.published_prices(published, limits.highest_price, limits)).is_empty():
        return doubts
    earlier = earlier_rows(scope, PUBLISHED_PRICES, limits.plausibility_history_days)
    return prices.published_prices(published, prices.usual_level(earlier, contracts), limits)


def _published_awards(scope: Scope, capacity: pl.DataFrame, limits: Thresholds) -> pl.DataFrame:
    """The whole window is read only if the day before leaves a doubt."""
    awards, window = rows_of(scope, PUBLISHED_AWARDS), limits.plausibility_history_days
    doubts = days.award_peaks(awards, earlier_rows(scope, PUBLISHED_AWARDS, min(window, 1)), capacity, limits)
    if doubts.is_empty():
        return doubts
    return days.award_peaks(awards, earlier_rows(scope, PUBLISHED_AWARDS, window), capacity, limits)


def _settled_doubts(scope: Scope, contracts: pl.DataFrame, limits: Thresholds) -> Iterator[pl.DataFrame]:
    if not scope.computes(SETTLEMENT_HOURS) or (hours := scope.result(SETTLEMENT_HOURS)).is_empty():
        return
    capacity, is_metered = plant_capacity(scope), scope.market.applies("real_time")
    accounts = dated(days.account_days(hours), scope.partition)
    accounts = accounts.with_columns(collected=~pl.col("participant_id").is_in(list(_short(scope, is_metered))))
    shares = of_contracts.shares_of(contracts, scope.day, scope.day)
    yield of_contracts.beyond_position(shares, days.buyers_energy(accounts), limits)
    if is_metered:
        yield located(scope, days.metered_beyond_capacity(accounts, capacity, limits))
        yield located(scope, days.metered_against_awards(accounts, capacity, limits))


def _short(scope: Scope, is_metered: bool) -> Collection[str]:
    """The accounts with a failed meter, their own or a retail user's."""
    if not is_metered or (failed := with_failed_meters(scope, scope.partition)).is_empty():
        return ()
    return set(scope.result(DAILY_ENERGY, only=pl.col("participant_id").is_in(failed.implode()))["account_id"])
