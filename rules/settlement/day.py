"""One day's spot settlement (日清分), put together from its rules."""

from dataclasses import dataclass

import polars as pl

from rules.errors import DayclearError, findings_at
from rules.exact import MWH_PLACES, rounded
from rules.periods import HOURS
from rules.settlement import deviation, nodal
from rules.settlement.accounts import (
    among,
    check_meters,
    check_positions,
    every_hour,
    metered_sides,
    with_hourly_sums,
)
from rules.settlement.awards import UNIT_AWARD, generation_rows
from rules.settlement.compensation import Filings, book_compensation
from rules.settlement.energy import HOUR_KEYS, EnergyTerms, contract_sheet
from rules.settlement.workings import Workings


@dataclass(frozen=True)
class Metering:
    participants: pl.DataFrame
    units: pl.DataFrame


@dataclass(frozen=True)
class Fees:
    """What the daily compensation and recovery need."""

    filings: Filings
    substitution: pl.DataFrame
    cover: deviation.ContractCover
    market_contract_prices: pl.DataFrame


@dataclass(frozen=True)
class Day:
    """A part that the rulebook does not settle is None."""

    accounts: pl.DataFrame
    units: pl.DataFrame
    contracts: pl.DataFrame
    awards: pl.DataFrame
    prices: pl.DataFrame
    whole_market: bool
    metering: Metering | None = None
    nodes: nodal.Nodes | None = None
    fees: Fees | None = None


def settle_day(day: Day) -> tuple[Workings, pl.DataFrame]:
    """The day's lines with their workings, and each participant's energy for the month's shares."""
    work = Workings()
    metered = metered_sides(day.accounts, day.metering.participants, day.metering.units) if day.metering else None
    members = _members(work, day, metered)
    settled = members.filter(pl.col("account_id") == pl.col("participant_id"))
    contracts = contract_sheet(work, day.contracts, day.accounts)
    awarded = generation_rows(day.awards.filter(among(settled)), day.units)
    if day.nodes:
        awarded = awarded.join(day.nodes.outside, on="unit_id", how="anti")
    generation = work.sheet("generation_awards", awarded, [*HOUR_KEYS, "unit_id"], UNIT_AWARD)

    energy = EnergyTerms(contracts, generation, real_time=metered is not None)
    recovery = []
    if day.fees:
        mean_price = (
            deviation.buyers_mean_price(work, contracts)
            if day.whole_market
            else deviation.supplied_mean_price(work, day.fees.market_contract_prices)
        )
        recovery = deviation.recovery_terms(energy.contract_mwh, mean_price, day.fees.cover, day.whole_market)
    rows = _hour_rows(day, settled, metered)
    keep = ["fitted_mwh"] if day.metering else []
    hours = work.sheet("settlement_hours", rows, HOUR_KEYS, *energy.all, *recovery, keep=keep, table="settlement_hours")

    at_nodes = settled.clear() if day.nodes is None else settled.filter(pl.col("sells") | among(day.units))
    energy.book(work, hours, at_system_price=~among(at_nodes))
    if day.nodes:
        nodal.book_generators(work, hours, at_nodes, day.nodes)
    if day.fees and day.metering:
        deviation.book_recovery(work, hours.only(among(settled.filter(role="buyer"))), recovery)
        book_compensation(work, hours, day.units, day.metering.units, day.fees.filings)
        unitless = settled.filter(~among(day.units), kind="generator")
        message = "generator {participant_id} has no unit in registry/units, so it gets no cost compensation"
        work.findings += findings_at(unitless, "participants", None, message, "warning")
    return work, _day_energy(members, metered, day.contracts)


def _members(work: Workings, day: Day, metered: pl.DataFrame | None) -> pl.DataFrame:
    """Those whose energy is settled. In one participant's view, the other parties to its contracts are not."""
    parties = pl.concat([day.contracts["seller_id"], day.contracts["buyer_id"]])
    contracted = pl.DataFrame({"participant_id": parties.unique()})
    check_positions(day.accounts, contracted, day.awards)
    members = day.accounts.drop_nulls("account_id")
    own = day.awards if metered is None else metered.select(participant_id="account_id")
    is_active = among(own, "account_id")
    if day.whole_market:
        is_active |= among(contracted, "account_id") | among(day.awards, "account_id")
    else:
        ignored = members.filter(~is_active, among(day.awards))
        message = "{participant_id} has awards but no meter, so it is not taken as part of this participant's view"
        work.findings += findings_at(ignored, "participants", None, message, "warning")
    if metered is not None:
        work.findings += check_meters(members.filter(is_active), metered, contracted, day.awards)
    return members.filter(is_active)


def _hour_rows(day: Day, settled: pl.DataFrame, metered: pl.DataFrame | None) -> pl.DataFrame:
    rows = every_hour(settled.select("participant_id", real_time_only=pl.col("kind") == "vpp"))
    demand = day.awards.filter(~pl.col("generation")).with_columns(demand_award_mwh=rounded(pl.col("mwh"), MWH_PLACES))
    rows = with_hourly_sums(rows, demand, "demand_award_mwh")
    for market in ["da"] if metered is None else ["da", "rt"]:
        prices = day.prices.filter(market=market).select("hour", pl.col("price").alias(f"{market}_price"))
        if prices.height != HOURS:
            raise DayclearError(f"the {market} market has a settlement price for only {prices.height} of 24 hours")
        rows = rows.join(prices, on="hour")
    if metered is not None:
        by_account = metered.with_columns(participant_id="account_id")
        rows = with_hourly_sums(rows, by_account, "output_mwh", "use_mwh", "fitted_mwh")
    if day.fees:
        rows = with_hourly_sums(rows, day.fees.substitution.rename({"mwh": "substitution_mwh"}), "substitution_mwh")
    return rows


def _day_energy(members: pl.DataFrame, metered: pl.DataFrame | None, contracts: pl.DataFrame) -> pl.DataFrame:
    rows = members.select("participant_id", "account_id", "kind", "role", "sells")
    if metered is None:
        return rows
    sums = metered.group_by("participant_id").agg(pl.col("output_mwh", "use_mwh", "fitted_mwh").sum())
    exports = contracts.filter(product="export")
    sides = [
        exports.select(participant_id="seller_id", export_mwh="mwh"),
        exports.select(participant_id="buyer_id", export_mwh=-pl.col("mwh")),
    ]
    exported = pl.concat(sides).group_by("participant_id").sum()
    joined = rows.join(sums, on="participant_id", how="left").join(exported, on="participant_id", how="left")
    return joined.with_columns(pl.col("output_mwh", "use_mwh", "fitted_mwh", "export_mwh").fill_null(0))
