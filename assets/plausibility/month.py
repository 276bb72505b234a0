"""A month's implausible values: its days', and those that only the whole month shows."""

from collections.abc import Iterator

import polars as pl

from assets.framework.scope import Scope
from assets.framework.step import Outcome, step
from assets.plausibility.day import CLAUSES
from assets.plausibility.locating import located
from assets.plausibility.sources import (
    accepted_ids,
    contracts_with,
    earlier_rows,
    plant_capacity,
    rows_of,
    with_failed_meters,
)
from assets.plausibility.wording import as_findings
from assets.trading.sources import traded_for_month, without_orders
from data.catalog import input_tables
from data.tables.jibei import BAND_ENERGY
from data.tables.ledgers import MONTHLY_ENERGY
from data.tables.metering import PARTICIPANT_ENERGY
from data.tables.participants import PARTICIPANTS
from data.tables.plausibility import IMPLAUSIBLE_VALUES
from data.tables.retail import RETAIL_VOLUMES
from data.tables.spot import DAILY_ENERGY
from data.tables.trading import DAILY_TRADES, TRADED_CONTRACTS
from rules.errors import Finding
from rules.periods import HOURS
from rules.plausibility import contracts as of_contracts
from rules.plausibility import days, month, supplied
from rules.plausibility.doubts import together
from rules.plausibility.thresholds import Thresholds


@step(
    stage="closing",
    writes=(IMPLAUSIBLE_VALUES,),
    clauses=CLAUSES,
    reads=(DAILY_ENERGY, BAND_ENERGY, TRADED_CONTRACTS),
    waives=without_orders,
)
def implausible_values(scope: Scope, daily_implausible_values: pl.DataFrame, limits: Thresholds) -> Outcome:
    """The month's values that are probably slips (疑点数据): those of its days, billed energy, retail and reference
    prices, supplied rates and amounts, and any metered day that is far from the participant's others."""
    metered, capacity = _metered_days(scope), plant_capacity(scope)
    of_days = [days.metered_beyond_capacity(metered, capacity, limits)]
    of_days.append(days.metered_against_other_days(metered, capacity, limits))
    contracts = contracts_with(scope, traded_for_month(scope))
    own = together([located(scope, pl.concat(of_days)), *_doubts(scope, contracts, metered, limits)])
    own = own.join(daily_implausible_values, on="finding_id", how="anti", maintain_order="left")
    doubts = together([daily_implausible_values, own])
    return Outcome({IMPLAUSIBLE_VALUES: doubts}, as_findings(own, scope.partition), {"values": doubts.height})


@implausible_values.screen
def monthly_inputs_are_plausible(scope: Scope, limits: Thresholds) -> list[Finding]:
    return as_findings(month_input_doubts(scope, limits), scope.partition, accepted_ids(scope))


def month_input_doubts(scope: Scope, limits: Thresholds) -> pl.DataFrame:
    """What shows without results. Where orders are traded, the supplied contracts are not the whole position."""
    contracts = contracts_with(scope, None)
    known = contracts.clear() if scope.computes(TRADED_CONTRACTS) or scope.computes(DAILY_TRADES) else contracts
    return together(_doubts(scope, known, days.METERED_DAYS.to_frame(), limits))


def _doubts(scope: Scope, contracts: pl.DataFrame, metered: pl.DataFrame, limits: Thresholds) -> Iterator[pl.DataFrame]:
    settled, window = scope.market.days_of(scope.partition), limits.plausibility_history_months
    shares = of_contracts.shares_of(contracts, settled[0].first, settled[-1].last)
    billed = month.billed_totals(rows_of(scope, MONTHLY_ENERGY))
    known = month.known_energy(
        participants=rows_of(scope, PARTICIPANTS),
        capacity=plant_capacity(scope),
        hours=scope.partition.last.day * HOURS,
        metered=metered,
        earlier=month.billed_totals(earlier_rows(scope, MONTHLY_ENERGY, window if billed.height else 0)),
        positions=of_contracts.net_positions(shares),
        volumes=rows_of(scope, RETAIL_VOLUMES),
    )
    yield month.billed_energy(billed, known, limits)
    sizes = month.sizes_of(billed, known)
    if not scope.market.applies("spot_settlement"):
        yield month.metered_month(known.join(billed, on="participant_id", how="anti"), limits)
        yield of_contracts.beyond_position(shares, month.settled_energy(sizes), limits)

    def read(name: str) -> pl.DataFrame:
        return rows_of(scope, input_tables()[name])

    def read_earlier(name: str) -> pl.DataFrame:
        return earlier_rows(scope, input_tables()[name], window)

    yield from supplied.prices(read, limits)
    yield from supplied.energies(read, sizes, scope.market.settings.scope == "market", limits)
    yield from supplied.money(read, read_earlier, sizes, scope.market.settings.scope == "market", limits)


def _metered_days(scope: Scope) -> pl.DataFrame:
    """The days whose meters reach the bill. Their metering is up to date, since the month's energy was made from it."""
    parts = [days.METERED_DAYS.to_frame()]
    sellers = rows_of(scope, PARTICIPANTS).filter(pl.col("kind").is_in(days.SELLER_KINDS))
    is_spot = scope.market.applies("spot_settlement")
    if is_spot and not scope.market.applies("real_time"):
        return parts[0]
    unbilled = None if is_spot else scope.result(BAND_ENERGY).filter(pl.col("source_file").is_null())
    for day in scope.market.days_of(scope.partition) if unbilled is None or unbilled.height else ():
        if unbilled is None:
            rows = scope.result(DAILY_ENERGY, day).select(
                "participant_id", mwh=pl.sum_horizontal("output_mwh", "use_mwh")
            )
        else:
            rows = scope.result(PARTICIPANT_ENERGY, day).join(unbilled, on="participant_id", how="semi")
        if rows.height:
            parts.append(days.metered_day(rows, day.first, with_failed_meters(scope, day), sellers["participant_id"]))
    return pl.concat(parts)
